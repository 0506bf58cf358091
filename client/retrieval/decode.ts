/** Chooses how a round's answers are decoded. */
import { pacer } from "../../shared/progress.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Answer } from "./answers.ts";
import type { Cluster } from "./cluster.ts";
import { equationsOf } from "./equations.ts";
import { type Decode, type Decoded, type Hooks, NOTHING, type RoundPlan } from "./plan.ts";
import { receiveFile, type Source } from "./reception.ts";

const hasFailure = (answers: readonly Answer[]): boolean => answers.some(({ failure }) => failure);

const sourcesOf = (answers: readonly Answer[], query?: Query): Source[] =>
  answers.map((answer) => ({
    answer,
    query: query ?? answer.query,
    read: answer.content.reader(),
  }));

function decodeSums(
  cluster: Cluster,
  { queries, wanted, stripes }: RoundPlan,
  hooks: Hooks,
): Decode {
  const equations = equationsOf(queries, wanted, stripes, cluster.manifest.K);
  return async (answers: readonly Answer[]): Promise<Decoded> => {
    // Even if the lost answer was not needed, since that depends on the file.
    if (hasFailure(answers)) return NOTHING;
    const isRight = await receiveFile(cluster, sourcesOf(answers), equations, wanted, hooks);
    return isRight && !hasFailure(answers) ? { isVerified: true, files: [wanted] } : NOTHING;
  };
}

/** Whole shards are a direct download, in one stripe, of every file in turn. */
function decodeWhole(cluster: Cluster, { queries, wanted }: RoundPlan, hooks: Hooks): Decode {
  const { M, K } = cluster.manifest;
  const direct: Query = [[0]];
  const equations = equationsOf(
    queries.map(() => direct),
    0,
    1,
    K,
  );
  return async (answers: readonly Answer[]): Promise<Decoded> => {
    if (hasFailure(answers)) return NOTHING;
    const sources = sourcesOf(answers, direct);
    const advance = pacer(M, hooks.onDecode);
    const files: number[] = [];
    for (let file = 0; file < M; file++) {
      const write = file === wanted ? hooks.write : undefined;
      if (await receiveFile(cluster, sources, equations, file, { write })) files.push(file);
      await advance(1);
    }
    return hasFailure(answers) ? NOTHING : { isVerified: files.includes(wanted), files };
  };
}

/** Throws, before anything is sent, if the queries do not determine the file. */
export const decodeFor = (cluster: Cluster, plan: RoundPlan, hooks: Hooks): Decode =>
  (plan.stripes === 0 ? decodeWhole : decodeSums)(cluster, plan, hooks);
