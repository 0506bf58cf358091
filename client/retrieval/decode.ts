/** Chooses how a round's answers are decoded. */

import { times } from "../../shared/numbers.ts";
import { pacer } from "../../shared/progress.ts";
import { type Crowd, crowdOf, leadersOf } from "../../shared/protocol/question.ts";
import { isLinear, type LinearForm } from "../../theory/strategy/slots.ts";
import type { Answer } from "./answers.ts";
import { cancelling } from "./cancel.ts";
import type { Cluster } from "./cluster.ts";
import { Corrector } from "./correct.ts";
import { equationsOf } from "./equations.ts";
import { ZEROS } from "./file-check.ts";
import { type Decode, type Decoded, type Hooks, NOTHING, type RoundPlan } from "./plan.ts";
import { receiveFile, type Source } from "./reception.ts";

const hasFailure = (answers: readonly Answer[]): boolean => answers.some(({ failure }) => failure);

const rangeOf = (answers: readonly Answer[]): Crowd =>
  crowdOf(answers.map(({ message }) => message.question));

const sourcesOf = (answers: readonly Answer[]): Source[] =>
  answers.map((answer) => ({
    answer,
    leaders: leadersOf(answer.message.question),
    read: answer.content.reader(),
  }));

const positionsOf = (answers: readonly Answer[]): number[] =>
  answers.map(({ server }) => server.index - 1);

const askedIn = (answers: readonly Answer[]): Answer[] =>
  answers.filter(({ message }) => message.question.count > 0);

function decodeSums(cluster: Cluster, { queries, wanted, form }: RoundPlan, hooks: Hooks): Decode {
  const equations = equationsOf(queries, wanted, form.stripes, cluster.manifest.K);
  return async (answers: readonly Answer[]): Promise<Decoded> => {
    // Even if the lost answer was not needed, since that depends on the file.
    if (hasFailure(answers)) return NOTHING;
    const solver = cancelling(cluster.layout.code, positionsOf(answers), equations);
    const target = { file: wanted, longest: rangeOf(answers).first };
    const isRight = await receiveFile(cluster, sourcesOf(answers), solver, target, hooks);
    return isRight ? { isVerified: true, files: [wanted] } : NOTHING;
  };
}

function decodeLinear(cluster: Cluster, wanted: number, form: LinearForm, hooks: Hooks): Decode {
  const isTooFew = (answers: readonly Answer[]): boolean =>
    answers.filter(({ failure }) => failure).length > form.spare;
  return async (answers: readonly Answer[]): Promise<Decoded> => {
    if (isTooFew(answers)) return NOTHING;
    const { first, isAlone } = rangeOf(answers);
    const asked = askedIn(answers);
    const isLost = (at: number): boolean => asked[at]!.failure !== undefined;
    const solver = new Corrector(cluster.layout.code, form, isAlone, positionsOf(asked), isLost);
    const isRight = await receiveFile(
      cluster,
      sourcesOf(asked),
      solver,
      { file: wanted, longest: first },
      hooks,
    );
    if (!isRight) return NOTHING;
    const liars = solver.isOverwhelmed ? [] : solver.liars.map((at) => asked[at]!.server);
    return { isVerified: true, files: [wanted], liars };
  };
}

/** A whole crowd is a direct download, in one stripe, of each of its files in turn. */
function decodeWhole(cluster: Cluster, { wanted }: RoundPlan, hooks: Hooks): Decode {
  const { layout, manifest } = cluster;
  const equations = equationsOf(
    times(manifest.K, () => [[0]]),
    0,
    1,
    manifest.K,
  );
  return async (answers: readonly Answer[]): Promise<Decoded> => {
    if (hasFailure(answers)) return NOTHING;
    const { first, count } = rangeOf(answers);
    const asked = askedIn(answers);
    const solver = cancelling(layout.code, positionsOf(asked), equations);
    const readers = asked.map(({ content }) => content.reader());
    const advance = pacer(asked[0]!.message.answerBytes, hooks.onDecode);
    const files: number[] = [];
    for (let file = first; file < first + count; file++) {
      const sources = asked.map((answer, at) => ({ answer, leaders: [file], read: readers[at]! }));
      const write = file === wanted ? hooks.write : undefined;
      if (await receiveFile(cluster, sources, solver, { file, longest: file }, { write }))
        files.push(file);
      await advance(layout.offsetOf(file + 1) - layout.offsetOf(file));
    }
    // As much is written for every file of the crowd.
    const end = layout.paddedBytes(first);
    for (let at = layout.paddedBytes(wanted); at < end; at += ZEROS.length)
      hooks.write?.(ZEROS.subarray(0, end - at), at);
    // If only the wanted file had to be right, a restart or a failure would show which one it is.
    return { isVerified: files.length === count, files };
  };
}

/** Throws, before anything is sent, if the queries do not determine the file. */
export function decodeFor(cluster: Cluster, plan: RoundPlan, hooks: Hooks): Decode {
  if (isLinear(plan.form)) return decodeLinear(cluster, plan.wanted, plan.form, hooks);
  return (plan.form.stripes === 0 ? decodeWhole : decodeSums)(cluster, plan, hooks);
}
