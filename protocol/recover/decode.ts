/** Chooses how the answers of a fetch are decoded. */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import {
  type Decode,
  type Decoded,
  NOTHING,
  type RoundHooks,
  type ServerAnswer,
} from "../../client/retrieval/plan.ts";
import { ZEROS } from "../../shared/formats/file-check.ts";
import { type Crowd, crowdOf, type Query } from "../../shared/formats/query.ts";
import { pacer } from "../../shared/progress.ts";
import { equationsOf } from "../../theory/strategy/equations.ts";
import type { RoundForm } from "../../theory/strategy/slots.ts";
import { cancelling } from "./cancel.ts";
import { Corrector } from "./correct.ts";
import type { RowSolver } from "./decoder.ts";
import { receiveFile, type Source } from "./reception.ts";

const positionsOf = (answers: readonly ServerAnswer[]): number[] =>
  answers.map(({ server }) => server.index - 1);

const sourceOf = ({ leaders, failure, content }: ServerAnswer): Source => ({
  leaders,
  failure,
  read: content.reader(),
});

const liarsOf = (solver: RowSolver, asked: readonly ServerAnswer[]): Decoded["liars"] =>
  solver.liars().map((at) => asked[at]!.server);

/** A whole crowd is a direct download, in one stripe, of each of its files in turn. */
async function receiveCrowd(
  cluster: Cluster,
  { first, count }: Crowd,
  wanted: readonly number[],
  asked: readonly ServerAnswer[],
  hooks: RoundHooks,
): Promise<Decoded> {
  const { layout } = cluster;
  const spare = asked.length - layout.code.K;
  const solver = new Corrector(layout.code, { stripes: 1, slots: [], spare }, true, asked);
  const [sources, isWanted] = [asked.map(sourceOf), new Set(wanted)];
  const advance = pacer(layout.offsetOf(first + count) - layout.offsetOf(first), hooks.onDecode);
  const files: number[] = [];
  for (let file = first; file < first + count; file++) {
    const own = sources.map(({ failure, read }) => ({ failure, read, leaders: [file] }));
    // With several wanted, their lengths cannot be made up to one, so all the files are written.
    const write: RoundHooks["write"] = isWanted.has(file)
      ? hooks.write
      : (bytes: Uint8Array, offset: number): void =>
          void (wanted.length > 1 && hooks.write?.(bytes, offset));
    if (await receiveFile(cluster, own, solver, { file, longest: file }, { write }))
      files.push(file);
    await advance(layout.offsetOf(file + 1) - layout.offsetOf(file));
  }
  // Zeros make up the length of the crowd's longest file, so that writing takes as long for any.
  const end = wanted.length === 1 ? layout.paddedBytes(first) : 0;
  for (let at = layout.paddedBytes(wanted[0]!); at < end; at += ZEROS.length)
    hooks.write?.(ZEROS.subarray(0, end - at), at, wanted[0]);
  // If only the wanted files had to be right, a restart or a failure would show which they are.
  const isVerified = files.length === count;
  return { isVerified, files, liars: isVerified ? liarsOf(solver, asked) : [] };
}

/** Runs `decode` on the servers that were asked something, unless more than `spare` have failed. */
const allowing =
  (spare: number, decode: Decode): Decode =>
  async (answers: readonly ServerAnswer[], hooks: RoundHooks): Promise<Decoded> =>
    // Even if a lost answer was not needed, since that depends on the file.
    answers.filter(({ failure }) => failure).length > spare
      ? NOTHING
      : decode(
          answers.filter(({ isAsked }) => isAsked),
          hooks,
        );

/** Throws, before anything is sent, if the queries do not determine the file. It does not keep them. */
export function decodeFor(
  cluster: Cluster,
  form: RoundForm,
  queries: readonly Query[],
  wanted: readonly number[],
): Decode {
  const { code } = cluster.layout;
  const [crowd, file] = [crowdOf(queries), wanted[0]!];
  const filled = queries.filter(({ count }) => count > 0);
  const solving =
    (solverFor: (asked: readonly ServerAnswer[]) => RowSolver): Decode =>
    async (asked: readonly ServerAnswer[], hooks: RoundHooks): Promise<Decoded> => {
      const [solver, target] = [solverFor(asked), { file, longest: crowd.first }];
      if (!(await receiveFile(cluster, asked.map(sourceOf), solver, target, hooks))) return NOTHING;
      return { isVerified: true, files: wanted, liars: liarsOf(solver, asked) };
    };

  switch (form.kind) {
    case "sums": {
      const equations = equationsOf(filled, file, code.K);
      return allowing(
        0,
        solving((asked) => cancelling(code, positionsOf(asked), equations)),
      );
    }
    case "linear":
      return allowing(
        form.spare,
        solving((asked) => new Corrector(code, form, crowd.isAlone, asked)),
      );
    case "whole":
      return allowing(filled.length - code.K, (asked, hooks) =>
        receiveCrowd(cluster, crowd, wanted, asked, hooks),
      );
  }
}
