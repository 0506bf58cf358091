/** Chooses how a round's answers are decoded. */

import { times } from "../../shared/numbers.ts";
import { pacer } from "../../shared/progress.ts";
import { crowdOf, formFor, leadersOf, queryOf } from "../../shared/protocol/query.ts";
import type { Answer } from "./answers.ts";
import { cancelling } from "./cancel.ts";
import type { Cluster } from "./cluster.ts";
import { Corrector } from "./correct.ts";
import type { Solver } from "./decoder.ts";
import { equationsOf } from "./equations.ts";
import { ZEROS } from "./file-check.ts";
import { type Decode, type Decoded, type Hooks, NOTHING, type RoundPlan } from "./plan.ts";
import { receiveFile } from "./reception.ts";

const positionsOf = (answers: readonly Answer[]): number[] =>
  answers.map(({ server }) => server.index - 1);

/** A whole crowd is a direct download, in one stripe, of each of its files in turn. */
async function receiveCrowd(
  cluster: Cluster,
  { queries, wanted }: RoundPlan,
  asked: readonly Answer[],
  hooks: Hooks,
): Promise<Decoded> {
  const { layout, manifest } = cluster;
  const { first, count } = crowdOf(queries);
  const direct = queryOf(formFor(1, 1), { first: 0, count: 1 }, [[0]]);
  const equations = equationsOf(
    times(manifest.K, () => direct),
    0,
    manifest.K,
  );
  const solver = cancelling(layout.code, positionsOf(asked), equations);
  const readers = asked.map(({ content }) => content.reader());
  const advance = pacer(layout.offsetOf(first + count) - layout.offsetOf(first), hooks.onDecode);
  const files: number[] = [];
  for (let file = first; file < first + count; file++) {
    const sources = asked.map((answer, at) => ({ answer, leaders: [file], read: readers[at]! }));
    const write = file === wanted ? hooks.write : undefined;
    if (await receiveFile(cluster, sources, solver, { file, longest: file }, { write }))
      files.push(file);
    await advance(layout.offsetOf(file + 1) - layout.offsetOf(file));
  }
  // Zeros make up the length of the crowd's longest file, so that writing takes as long for any.
  const end = layout.paddedBytes(first);
  for (let at = layout.paddedBytes(wanted); at < end; at += ZEROS.length)
    hooks.write?.(ZEROS.subarray(0, end - at), at);
  // If only the wanted file had to be right, a restart or a failure would show which one it is.
  return { isVerified: files.length === count, files };
}

/** Throws, before anything is sent, if the queries do not determine the file. */
export function decodeFor(cluster: Cluster, plan: RoundPlan, hooks: Hooks): Decode {
  const { form, queries, wanted } = plan;
  const { code } = cluster.layout;
  const crowd = crowdOf(queries);

  /** Runs `decode` on the servers that were asked something, unless more than `spare` have failed. */
  const allowing =
    (spare: number, decode: Decode): Decode =>
    async (answers: readonly Answer[]): Promise<Decoded> =>
      // Even if a lost answer was not needed, since that depends on the file.
      answers.filter(({ failure }) => failure).length > spare
        ? NOTHING
        : decode(answers.filter(({ query }) => query.count > 0));

  async function receive(asked: readonly Answer[], solver: Solver): Promise<Decoded> {
    const sources = asked.map((answer) => ({
      answer,
      leaders: leadersOf(answer.query),
      read: answer.content.reader(),
    }));
    const target = { file: wanted, longest: crowd.first };
    if (!(await receiveFile(cluster, sources, solver, target, hooks))) return NOTHING;
    const liars = solver.liars().map((at) => asked[at]!.server);
    return { isVerified: true, files: [wanted], liars };
  }

  switch (form.kind) {
    case "sums": {
      const equations = equationsOf(
        queries.filter(({ count }) => count > 0),
        wanted,
        code.K,
      );
      return allowing(0, (asked) =>
        receive(asked, cancelling(code, positionsOf(asked), equations)),
      );
    }
    case "linear":
      return allowing(form.spare, (asked) => {
        const isLost = (at: number): boolean => asked[at]!.failure !== undefined;
        return receive(asked, new Corrector(code, form, crowd.isAlone, positionsOf(asked), isLost));
      });
    case "whole":
      return allowing(0, (asked) => receiveCrowd(cluster, plan, asked, hooks));
  }
}
