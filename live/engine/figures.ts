/** The figures that the page shows of a strategy: from theory, and counted in its retrievals. */

import type { Layout } from "../../shared/formats/layout.ts";
import type { Line } from "../../shared/line.ts";
import { sum } from "../../shared/numbers.ts";
import { meanInterval } from "../../simulator/audit/hoeffding.ts";
import type { Phase } from "../../simulator/audit/phase.ts";
import { bitsOf } from "../../simulator/audit/reading.ts";
import { Belief } from "../../simulator/audit/repeats.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import { rateAtZero } from "../../theory/strategy/costs.ts";
import { listQueries } from "../../theory/strategy/list-queries.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import {
  manifestSeconds,
  plainSeconds,
  secondsFor,
  trafficOf,
} from "../../theory/strategy/time.ts";
import type { LineFigures, MeasuredFigures, PlannedFigures, QueryChances } from "./state.ts";

const isNear = (a: number, b: number): boolean => Math.abs(a - b) < 1e-6;

/**
 * The chance of a direct download, if the strategy is a toss between that and perfect privacy. It is so if
 * queries that name their file account for all the leakage, and for all that the download saves.
 */
function coinOf(strategy: Strategy): number | undefined {
  const { setting, figures, rate } = strategy;
  const { M, N, K, spare } = setting;
  if (setting.repeatable || setting.collude > 1) return undefined;
  const asked = K + spare;
  const chance = (figures.namedOutright * N) / asked;
  const cost = (chance * asked) / K + (1 - chance) / rateAtZero(strategy);
  const explainsLeakage = isNear(2 ** figures.leakageBits - 1, figures.namedOutright * (M - 1));
  return explainsLeakage && isNear(cost, 1 / rate) ? Math.min(1, chance) : undefined;
}

export function plannedFigures(strategy: Strategy): PlannedFigures {
  const { scheme, rate, repeatLeakageBits, figures, splits } = strategy;
  const { leakageBits, namedOutright } = figures;
  const coin = leakageBits > 0 ? coinOf(strategy) : undefined;
  const leaksBy =
    leakageBits === 0 ? "nothing" : coin ? "coin" : splits.length > 0 ? "crowd" : "hints";
  return {
    scheme,
    rate,
    leakageBits,
    repeatLeakageBits,
    namedOutright,
    leaksBy,
    coin,
    rateAtZero: rateAtZero(strategy),
  };
}

/** Whether some server's query could have been sent for one file alone. */
export function isOpen({ rounds, strategy }: Attempt): boolean {
  return rounds[0]!.requests.some(({ query }) => {
    const belief = new Belief(strategy!.setting.M);
    belief.add(strategy!.likelihoods(query!));
    return belief.logs.filter(Number.isFinite).length === 1;
  });
}

/** The leakage is the mean success of the informed guessers, or of the colluding groups. */
export function measuredFigures(phase: Phase): MeasuredFigures {
  const { M } = phase.design;
  const scores =
    phase.collude > 1 && phase.coalitions
      ? phase.coalitions.groups
      : phase.observers.map(({ informed }) => informed);
  const { trials } = scores[0]!;
  const success = sum(scores.map(({ hits }) => hits)) / scores.length / trials;
  const [low, high] = meanInterval(success, trials, 0.05);
  return {
    retrievals: phase.retrievals,
    rate: 1 / phase.cost,
    leakageBits: bitsOf(success, M),
    interval: [bitsOf(low, M), bitsOf(high, M)],
  };
}

export function lineFigures(
  line: Line,
  { strategy, wanted }: Attempt,
  layout: Layout,
  manifestBytes: number,
): LineFigures {
  const predictedSeconds = secondsFor(line, trafficOf(strategy!, layout, wanted));
  return {
    predictedSeconds,
    firstSeconds: predictedSeconds + manifestSeconds(line, layout.N, manifestBytes),
    plainSeconds: plainSeconds(line, layout.sizeOf(wanted)),
    everythingSeconds: plainSeconds(line, sum(layout.sizes)),
  };
}

/** For the example, whose files are one stripe each. Queries that differ only in their dummies count as one. */
export function queryChances(strategy: Strategy): QueryChances[] {
  const kinds = new Map<string, QueryChances>();
  for (const { query, probabilities } of listQueries(strategy)) {
    const rows = query.map((row) => row.map((entry) => entry === 0));
    const before = kinds.get(JSON.stringify(rows))?.chances;
    const chances = probabilities.map((chance, file) => chance + (before?.[file] ?? 0));
    kinds.set(JSON.stringify(rows), { rows, chances });
  }
  return [...kinds.keys()].sort().map((key) => kinds.get(key)!);
}
