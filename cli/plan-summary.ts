/**
 * The text that `wpir optimize` prints about the strategy that it found: its rate and leakage, and
 * as the flags ask, the bound, the costs for a folder, its crowds, predicted times and the proof.
 * It is made from the document that `--json` prints, which has more detail.
 */

import type { BoundFigures, FolderFigures, TableFigures } from "../library/planning.ts";
import type { TimeFigures } from "../library/timing.ts";
import { sum, times } from "../shared/numbers.ts";
import { type Dimensions, showShape } from "../shared/shape.ts";
import { plural, showBytes, showCount, showPercent, showSeconds } from "../shared/text.ts";
import { showProof, showProofResult } from "../simulator/report/proof-wording.ts";
import { OTHER_FIGURES, showCrowd, showFigure, showTimes } from "../simulator/report/wording.ts";
import type { Optimum } from "../theory/optimiser/optimise.ts";
import type { Audit } from "../theory/proof/claims.ts";
import { PROOFS } from "../theory/proof/judgement.ts";
import type { SplitFigures } from "../theory/strategy/costs.ts";
import type { ListedQuery } from "../theory/strategy/list-queries.ts";
import { MEASURES, type ShownFigures } from "../theory/strategy/measures.ts";
import type { Demands } from "../theory/strategy/setting.ts";
import { columns, wrap } from "./terminal.ts";

/** The document of `optimize --json`. */
export interface OptimizeDocument
  extends Dimensions,
    Partial<Demands>,
    Pick<Optimum, "certificate" | "programme">,
    ShownFigures,
    Partial<Omit<FolderFigures, "uploadBytes"> & BoundFigures & TableFigures> {
  readonly scheme: string;
  readonly rate: number;
  /** The most that any number of retrievals of one file can leak together. */
  readonly repeatLeakageBits: number;
  /**
   * The leakage divided by log2 M, as in the paper's figures: 0 is private, and 1 reveals the file.
   */
  readonly normalisedLeakage: number;
  /** The rate at zero leakage. */
  readonly capacity: number;
  /** The mean for one retrieval. */
  readonly uploadBytes: number;
  readonly time?: TimeFigures;
  readonly proof?: Audit | null;
  readonly noProofReason?: string;
  /** How a strategy that has no proof breaks its budget or a demand. */
  readonly brokenRequest?: string;
  readonly crowds?: readonly SplitFigures[];
  readonly queries?: readonly ListedQuery[];
}

const MAX_CROWD_ROWS = 16;
/** If no scheme can save more than this share of the download, the summary says where leakage pays. */
const SMALL_SAVING = 0.2;

/** A small chance is shown as "1 in 5,000", since a percentage would round to zero. */
const showChance = (chance: number): string =>
  chance >= 0.01 ? showPercent(chance) : `1 in ${showCount(Math.round(1 / chance))}`;

/**
 * Two limits. "Bound" is a rate that no scheme can beat at this leakage. "Optimal" is the best that
 * this one scheme can do, as the solver's certificate shows. A gap is this strategy's distance from
 * the limit.
 */
export function boundRows({
  bound,
  capacity,
  rows: tableRows,
  noBoundReason,
  certificate,
  programme,
  scheme,
}: OptimizeDocument): string[][] {
  const rows = noBoundReason ? [["bound", "none", noBoundReason]] : [];
  if (bound) {
    const gap = `(${bound.method} bound); the gap is ${showPercent(bound.gap / bound.rate)}`;
    rows.push(["bound", bound.rate.toFixed(6), `no scheme does better at this leakage ${gap}`]);
    const saving = 1 - capacity / bound.rate;
    if (bound.method === "formula" && saving < SMALL_SAVING && tableRows === undefined)
      rows.push(
        [
          "",
          "",
          `so among this many equal files, these bits can cut the download by at most ${showPercent(saving)};`,
        ],
        ["", "", "they pay on unequal files, and in the servers' work"],
      );
  }
  if (!certificate || !programme) return rows;
  const claim = certificate.of === "rate" ? "has a higher rate" : "leaks less";
  const gap = `the gap is ${certificate.gap.toExponential(1)}`;
  const size = `${showCount(programme.variables)} variables, ${showCount(programme.constraints)} constraints`;
  return [
    ...rows,
    ["optimal", certificate.bound.toFixed(6), `no ${scheme} strategy ${claim}; ${gap}`],
    ["solved", "", size],
  ];
}

/**
 * Compares the upload with the download. If no file size was given, it says below which size the
 * upload is the larger: the download is size / rate, so that is upload × rate.
 */
function againstDownload({ uploadBytes, downloadBytes, rate }: OptimizeDocument): string {
  if (downloadBytes === undefined)
    return `more than the download for files under ${showBytes(uploadBytes * rate)}`;
  const download = `download of ${showBytes(downloadBytes)}`;
  return uploadBytes > downloadBytes ? `more than the ${download}` : `beside a ${download}`;
}

function strategyRows(plan: OptimizeDocument): string[][] {
  const { M, collude = 1, rate, leakageBits, capacity } = plan;
  // The download is proportional to 1 / rate, so this is its relative change from zero leakage.
  const change = rate > 0 ? capacity / rate - 1 : 0;
  const saving = `${showPercent(Math.abs(change))} ${change > 1e-9 ? "more" : "less"}`;
  // With M equally popular files, a leakage of b bits lets the best guess be right 2^b times in M.
  const guessed = `${showChance(2 ** leakageBits / M)}, against ${showChance(1 / M)} by chance`;
  return [
    ["rate", rate.toFixed(6), `${saving} download than at zero leakage (${capacity.toFixed(6)})`],
    [
      "leakage",
      leakageBits.toFixed(6),
      `bits; ${collude > 1 ? `any ${collude} servers together guess` : "a server guesses"} right ${guessed}`,
    ],
    [
      "",
      "",
      `if all files are equally popular; for any popularity, at most ${showTimes(2 ** leakageBits)} as often`,
    ],
    ...OTHER_FIGURES.map((key) => [
      MEASURES[key].label,
      showFigure(key, plan[key], 6),
      plan[key] === null ? "some query rules a file out" : MEASURES[key].meaning,
    ]),
    [
      "repeats",
      plan.repeatLeakageBits.toFixed(6),
      "bits at most, over any number of retrievals of one file on the same servers",
    ],
    ["upload", showBytes(plan.uploadBytes), `a retrieval, ${againstDownload(plan)}`],
    ...(plan.readBytes === undefined
      ? []
      : [["reads", showBytes(plan.readBytes), "by each server for a retrieval, on average"]]),
    ...boundRows(plan),
  ];
}

/**
 * For a folder: the mean download, the size of the store and what a server reads, with files
 * packed and with files padded.
 */
function folderLines(figures: FolderFigures): string[] {
  const { meanFileBytes, downloadBytes, readBytes, storeBytes, padded } = figures;
  const download = (bytes: number): string[] => [
    showBytes(bytes),
    showTimes(bytes / meanFileBytes),
  ];
  return [
    "",
    `the mean file is ${showBytes(meanFileBytes)}`,
    ...columns("lrrrr", [
      ["", "download", "the mean file", "all shards", "a server reads"],
      ["--packed", ...download(downloadBytes), showBytes(storeBytes), showBytes(readBytes)],
      [
        "padded",
        ...download(padded.downloadBytes),
        showBytes(padded.storeBytes),
        showBytes(padded.readBytes),
      ],
    ]),
  ];
}

/** The crowds of one split. A long table keeps its first and last rows, and loses the middle. */
function splitLines({ probability, crowds }: SplitFigures): string[] {
  const rows = crowds.map(showCrowd);
  const hidden = rows.length - MAX_CROWD_ROWS;
  if (hidden > 1)
    rows.splice(MAX_CROWD_ROWS / 2, hidden, [`… ${showCount(hidden)} more rows`, "in --json", ""]);
  return [
    "",
    ...columns("lrr", [
      [`in ${showPercent(probability)} of retrievals`, "file sizes", "mean download"],
      ...rows,
    ]),
  ];
}

/**
 * With `--link`: the predicted time of a retrieval, beside other ways to get the file. `label`
 * names the first row, which is for the chosen strategy, or in `curve` for the quickest corner.
 */
export function timeLines(time: TimeFigures, label: string = "at this budget"): string[] {
  const { link, predictedSeconds, zeroLeakageSeconds, everythingSeconds } = time;
  const rows = {
    [label]: predictedSeconds,
    "the same on a first fetch, with the manifest": time.firstSeconds,
    "at zero leakage": zeroLeakageSeconds,
    "a plain download, with no privacy": time.plainSeconds,
    "all the files, which leaks nothing": everythingSeconds,
  };
  const verdict =
    everythingSeconds <= predictedSeconds
      ? ["Downloading all the files is the quickest private way here."]
      : everythingSeconds <= zeroLeakageSeconds
        ? ["If nothing may leak, downloading all the files is the quickest way here."]
        : everythingSeconds <= time.firstSeconds
          ? [
              "For a single fetch, downloading all the files is quicker, since it needs no manifest.",
            ]
          : [];
  return [
    "",
    ...columns("lr", [
      [`on ${link}`, "predicted"],
      ...Object.entries(rows).map(([name, seconds]) => [name, showSeconds(seconds)]),
    ]),
    ...verdict,
  ];
}

export function proofLines({ proof, noProofReason, brokenRequest }: OptimizeDocument): string[] {
  if (brokenRequest) return ["", "proof: FAILED", ...wrap(brokenRequest)];
  if (!proof) return noProofReason ? ["", "proof: not established", ...wrap(noProofReason)] : [];
  const passages = [{ label: "Result", items: [showProofResult(proof)] }, ...showProof(proof)];
  return [
    "",
    `${PROOFS[proof.method]}: ${proof.passed ? "PROVED" : "FAILED"}`,
    ...passages.flatMap(({ label, items }) =>
      items.flatMap((item, at) => wrap(at === 0 ? `${label}: ${item}` : item)),
    ),
  ];
}

/** With `--queries`: a row for each query that a server can get. Files count from 1, as in the paper. */
export function queryLines({ queries, M }: OptimizeDocument): string[] {
  if (!queries) return [];
  return [
    "",
    `one server's ${plural(queries.length, "query", "queries")}, with "/" between their rows; ℓ is the number of rows answered`,
    ...columns(`l${"r".repeat(M + 2)}`, [
      ["q", ...times(M, (file) => `P(q|${file + 1})`), "P(q)", "ℓ"],
      ...queries.map(({ query, probabilities, answerLength }) => [
        query.map((row) => row.join(" ")).join(" / ") || "the whole shard",
        ...[...probabilities, sum(probabilities) / M].map((p) =>
          p === 0 ? "0" : p < 1e-4 ? p.toExponential(2) : p.toFixed(6),
        ),
        answerLength,
      ]),
    ]),
  ];
}

export const showPlan = (plan: OptimizeDocument): string[] => [
  `${plan.scheme} at (M, N, K) = ${showShape(plan)}`,
  ...columns("lrl", strategyRows(plan)),
  ...(plan.padded ? folderLines(plan as FolderFigures) : []),
  ...(plan.crowds ?? []).flatMap(splitLines),
  ...(plan.time ? timeLines(plan.time) : []),
  ...proofLines(plan),
];
