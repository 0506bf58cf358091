/**
 * A real retrieval under Node, of one named file (`getFile`) or of a list (`getFiles`). It looks the
 * names up, plans, retrieves with the operating system's randomness, and returns a receipt of what
 * that cost and leaked. Decoded bytes wait in a spool (temporary storage) and are delivered only once
 * they are verified and the connections are closed, so that no server can time the delivery.
 */

import { InputError } from "../../shared/errors.ts";
import type { FileEntry } from "../../shared/formats/manifest.ts";
import { logChoose, sum } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { measureOf } from "../../theory/strategy/budget.ts";
import { type Measure, type ShownFigures, shown } from "../../theory/strategy/measures.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "../retrieval/cluster.ts";
import { findFile, type NameList } from "../retrieval/names.ts";
import type { RoundHooks } from "../retrieval/plan.ts";
import { Planner, type Policy } from "../retrieval/planner.ts";
import { type RetrievalOptions, retrieve } from "../retrieval/retrieve.ts";
import { correctedIn } from "../retrieval/round.ts";
import { Selection } from "../retrieval/selection.ts";
import { type Changes, FolderSpool } from "./output/folder.ts";
import { explainRefusals, refusalsIn } from "./output/places.ts";
import { Spool } from "./output/spool.ts";
import type { Destination } from "./output/target.ts";

export interface GetOptions
  extends Pick<RetrievalOptions, "noRestart" | "onDownload" | "onDecode">,
    SolverOptions {
  /** Called once the strategy is chosen, before anything is written or sent. */
  readonly onPlanned?: () => void;
}

interface ListOptions extends GetOptions {
  readonly padTo?: number;
  /** Told if the number of files names a folder, once the connections are closed. */
  readonly onWarning?: (message: string) => void;
}

interface RetrievalSummary {
  readonly storeId: string;
  /** Of the first round. Any later ones leak nothing. */
  readonly scheme: string;
  /**
   * Which of the receipt's figures the budget was a limit on. For a target rate, it is `leakageBits`.
   */
  readonly measure: Measure;
  /** The limit over any number of retrievals of one file, with this strategy. */
  readonly repeatLeakageBits: number;
  /** How many servers may pool their queries. The leakage is what any group of that size learns. */
  readonly collude: number;
  readonly expectedRate: number;
  /** The indices of the servers that the first round asked. */
  readonly servers: readonly number[];
  readonly rounds: number;
  readonly restarted: boolean;
  /** The servers whose missing or wrong answers were made up for by spare answers. */
  readonly corrected: readonly number[];
  readonly wholeShards: boolean;
  readonly answerBytes: number;
  readonly wireBytes: number;
  readonly uploadBytes: number;
  /** From the first contact with the servers until all was delivered. */
  readonly seconds: number;
}

/** The measures are absent only for a strategy of your own that states none. */
type Figures = Partial<ShownFigures> & { readonly leakageBits: number };

export interface Receipt extends FileEntry, RetrievalSummary, Figures {}

export interface ListReceipt extends RetrievalSummary, Changes {
  readonly files: readonly FileEntry[];
  /** How many files the servers saw asked for, with any padding. */
  readonly asked: number;
  /** The limit for the whole list, among lists of that length. */
  readonly leakageBits: number;
  /** For each file of the list. */
  readonly each: Figures;
}

/** Takes the files as they are decoded, and hands them over once all are verified. */
interface Output<Result> extends Required<Pick<RoundHooks, "write">> {
  /** Called when the servers can time nothing more, whether or not the files came. */
  onClosed?(): void;
  deliver(): Promise<Result>;
  discard(): void;
}

function warnOfServers(cluster: Cluster, { form, figures }: Strategy): void {
  const { M, N, K } = cluster.manifest;
  const live = cluster.servers.length;
  if ((live === K || form.kind === "whole") && M > 1) {
    const what = figures.leakageBits > 0 ? "a whole crowd of files" : "whole shards";
    const only = `${live === K ? "K = " : ""}${live}`;
    cluster.warn(`with only ${only} servers live, privacy means downloading ${what}`);
  } else if (live < N) {
    cluster.warn(`planning for ${live} of ${N} servers (missing: ${cluster.missing().join(", ")})`);
  }
}

/**
 * The steps that one file and a list share: plan, retrieve, close the connections, deliver. `open`
 * creates the output. It is called only after planning, so that a refused retrieval leaves nothing on
 * the disk.
 */
async function fetchAndDeliver<Result>(
  cluster: Cluster,
  wanted: readonly number[],
  policy: Policy,
  options: GetOptions,
  open: () => Output<Result>,
): Promise<[RetrievalSummary, Figures, Result]> {
  const { manifest, layout } = cluster;
  const planner = new Planner(policy, { ...manifest, layout }, options);
  const servers = cluster.quorum().map(({ index }) => index);
  cluster.requireTemporaryFolder(wanted.length);
  const strategy = await planner.plan(cluster.servers);
  options.onPlanned?.();
  warnOfServers(cluster, strategy);
  const excess = await planner.warningOn(strategy);
  if (excess) cluster.warn(excess);

  const output = open();
  try {
    const hooks = { ...options, write: output.write };
    const { rounds, failure } = await retrieve(cluster, planner, wanted, secureRandom(), hooks);
    const { wireBytes, uploadBytes } = cluster;
    cluster.close();
    output.onClosed?.();
    if (failure) throw new Error(failure);
    const result = await output.deliver();
    const summary = {
      storeId: manifest.storeId,
      scheme: strategy.scheme,
      measure: "budget" in policy ? measureOf(policy.budget.kind) : policy.strategy.measure,
      repeatLeakageBits: strategy.repeatLeakageBits,
      collude: strategy.setting.collude,
      expectedRate: strategy.rate,
      servers,
      rounds: rounds.length,
      restarted: rounds.length > 1,
      corrected: rounds.flatMap(correctedIn),
      wholeShards: rounds.some(({ fetches }) => fetches.some(({ form }) => form.kind === "whole")),
      answerBytes: sum(rounds.map((round) => round.answerBytes)),
      wireBytes,
      uploadBytes,
      seconds: cluster.seconds,
    };
    return [summary, shown(strategy.figures), result];
  } finally {
    output.discard();
  }
}

const entryOf = ({ name, size, sha256 }: FileEntry): FileEntry => ({ name, size, sha256 });

/** Retrieves one file by name, and closes the cluster. If this throws, the caller must close it. */
export async function getFile(
  cluster: Cluster,
  name: string,
  destination: Destination,
  policy: Policy,
  options: GetOptions = {},
): Promise<Receipt> {
  const { manifest, layout } = cluster;
  const wanted = findFile(manifest.files, name, () => cluster.close());
  const file = entryOf(manifest.files[wanted]!);
  const [summary, figures] = await fetchAndDeliver(cluster, [wanted], policy, options, () => {
    const spool = new Spool(destination, true);
    return {
      // Decoy bytes, written only to keep the timing the same, go past the end of the longest file.
      write: (bytes: Uint8Array, offset: number, own?: number): void =>
        spool.write(bytes, own === undefined ? layout.paddedBytes(0) + offset : offset),
      deliver: (): Promise<void> => spool.deliver(file.size),
      discard: spool.discard,
    };
  });
  return { ...file, ...figures, ...summary };
}

/**
 * A name that ends in `/` stands for every file below it. The caller closes the cluster if this throws.
 * Until the connections are closed, nothing is done for a wanted file that is not done for padding.
 */
export async function getFiles(
  cluster: Cluster,
  names: NameList,
  into: string,
  policy: Policy,
  options: ListOptions = {},
): Promise<ListReceipt> {
  const { files, M } = cluster.manifest;
  const selection = new Selection(files, names);
  const wanted = selection.padded(secureRandom(), options.padTo);
  const places = wanted.map((file) => ({
    name: files[file]!.name,
    isKept: selection.isWanted[file] === 1,
  }));
  const refusals = refusalsIn(into, places, selection.mostFolders(wanted.length));
  const failures = selection.misses + refusals.length;
  if (failures > 0) {
    cluster.close();
    const byName = new Map(refusals.map((refusal) => [refusal.name, refusal]));
    const refused = selection.inOrder().flatMap((file) => byName.get(files[file]!.name) ?? []);
    const lead = failures > 1 ? `${plural(failures, "name")} cannot be fetched: ` : "";
    throw new InputError(
      lead + [...selection.whyUnknown(), ...explainRefusals(refused)].join("; "),
    );
  }
  const open = (): Output<Changes> => {
    const spool = new FolderSpool(into, files, wanted);
    return {
      write: spool.write,
      onClosed: (): void => {
        const note = selection.noteOnCount(wanted.length);
        if (note) options.onWarning?.(note);
      },
      deliver: (): Promise<Changes> => spool.deliver(selection.inOrder()),
      discard: spool.discard,
    };
  };
  const [summary, each, changes] = await fetchAndDeliver(cluster, wanted, policy, options, open);
  // Each file's queries are drawn independently, so their leakages at most add up. Nor can more leak
  // than which list it is: for 2 files of 8, that is log2(28) = 4.8 bits.
  const leakageBits = Math.min(
    wanted.length * each.leakageBits,
    logChoose(M, wanted.length) / Math.LN2,
  );
  const entries = selection.inOrder().map((file) => entryOf(files[file]!));
  return { files: entries, asked: wanted.length, ...changes, leakageBits, each, ...summary };
}
