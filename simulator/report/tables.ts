/**
 * The CSV files in a simulation's results folder. They hold figures from run.json (see
 * audit/result.ts for their meanings) as flat tables, and each server's histogram of queries.
 * Programs rely on the columns' names.
 *
 * The column `run` counts from 1 when several budgets or schemes are compared. `phase` counts from
 * 1 too: a phase is the retrievals that began with the same set of live servers.
 */

import type { Run } from "../run/run.ts";
import { type CsvValue, toCsv } from "./csv.ts";

type Rows = Record<string, CsvValue>[];

const phaseRows = ({ result }: Run): Rows =>
  result.phases.map(({ scheme, servers, retrievals, expected, measured, costs }, at) => ({
    phase: at + 1,
    scheme,
    liveServers: servers.length,
    retrievals,
    expectedRate: expected.rate,
    measuredRate: measured.rate,
    rateLow: measured.rateInterval?.[0],
    rateHigh: measured.rateInterval?.[1],
    expectedLeakageBits: expected.leakageBits,
    measuredLeakageBits: measured.leakageBits,
    leakageLow: measured.leakageInterval?.[0],
    leakageHigh: measured.leakageInterval?.[1],
    ...(costs && { revealedBits: result.table!.revealedBits, ...costs.measured }),
  }));

const serverRows = ({ result }: Run): Rows =>
  result.servers.map(({ index, queries, answerBytes, reported, distinctQueries, truncated }) => ({
    server: index,
    queries,
    answerBytes,
    reportedQueries: reported?.queries,
    reportedAnswerBytes: reported?.answerBytes,
    distinctQueries,
    truncated,
  }));

const privacyRows = ({ result }: Run): Rows =>
  result.phases.flatMap(({ privacy, expected }, at) =>
    privacy.map(({ index, informed, posterior, learner, fit, ...server }) => ({
      phase: at + 1,
      server: index,
      promisedBits: expected.leakageBits,
      informedHits: informed?.hits,
      informedTrials: informed?.trials,
      informedBits: informed?.leakageBits,
      informedLow: informed?.interval[0],
      informedHigh: informed?.interval[1],
      learnerHits: learner?.hits,
      learnerTrials: learner?.trials,
      learnerBits: learner?.leakageBits,
      fitPValue: fit?.pValue,
      namedOutright: server.namedOutright,
      guessedByTwo: server.guessedByTwo,
      posteriorBits: posterior?.leakageBits,
      ceilingBits: server.ceilingBits,
    })),
  );

const checkRows = ({ result }: Run): Rows =>
  result.checks.map(({ name, phase, server, status, detail }) => ({
    check: name,
    phase,
    server,
    status,
    detail,
  }));

/** File names and their contents. */
export function csvFiles(runs: readonly Run[]): [name: string, text: string][] {
  const csv = (rowsOf: (run: Run) => Rows): string =>
    toCsv(runs.flatMap((run, at) => rowsOf(run).map((row) => ({ run: at + 1, ...row }))));
  return [
    ["phases.csv", csv(phaseRows)],
    ["servers.csv", csv(serverRows)],
    ["privacy.csv", csv(privacyRows)],
    ["checks.csv", csv(checkRows)],
    ["histogram.csv", csv((run) => Array.from(run.histogram(), (row) => ({ ...row })))],
  ];
}
