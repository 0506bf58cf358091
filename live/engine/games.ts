/** The three ways in which the visitor plays a curious server. Each is scored on real queries. */

import { InputError } from "../../shared/errors.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { toBlock } from "../../shared/field/symbols.ts";
import { differences, type Query } from "../../shared/formats/query.ts";
import { largest, sum } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { Coalition } from "../../simulator/audit/coalition.ts";
import { Belief } from "../../simulator/audit/repeats.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Comparison, GuessRound, Repeats, Scene, Scores } from "./state.ts";
import type { Views } from "./views.ts";

const NO_SCORES: Scores = { rounds: 0, visitor: 0, best: 0, promise: 0, chance: 0 };

const haveSameServers = (a: Scene, b: Scene): boolean =>
  a.grids.every(({ server }, at) => server === b.grids[at]!.server);

export class Games {
  game: GuessRound | undefined;
  scores: Scores = NO_SCORES;
  repeats: Repeats | undefined;
  linked: Comparison | undefined;
  /** Of the open question. It never reaches the page before the guess. */
  private secret: { wanted: number; best: number; promise: number } | undefined;
  private belief: Belief | undefined;

  constructor(
    private readonly M: number,
    private readonly views: Views,
    private readonly random: Random,
  ) {}

  /** For a new policy, under which the old scores would mean nothing. */
  reset(): void {
    this.scores = NO_SCORES;
    this.game = this.secret = this.repeats = this.linked = undefined;
  }

  ask(attempt: Attempt): void {
    const { rounds, strategy, wanted } = attempt;
    const { server, query } = rounds[0]!.requests[0]!;
    const best = this.bestGuess(strategy!, query!);
    this.secret = { wanted, best, promise: 2 ** strategy!.leakageToOne / this.M };
    // The window follows from the query alone, or it would give the file away.
    this.game = {
      scene: { ...this.views.scene(attempt, [server.index], best), wanted: undefined },
    };
  }

  guess(guess: number): void {
    if (!this.secret) throw new InputError("there is no open question to answer");
    const [{ wanted, best, promise }, { scores, views }] = [this.secret, this];
    this.scores = {
      rounds: scores.rounds + 1,
      visitor: scores.visitor + Number(guess === wanted),
      best: scores.best + Number(best === wanted),
      promise: scores.promise + promise,
      chance: scores.chance + 1 / this.M,
    };
    this.game = {
      scene: { ...this.game!.scene, wanted: views.card(wanted) },
      guesses: { visitor: views.card(guess), best: views.card(best) },
    };
    this.secret = undefined;
  }

  repeat(attempt: Attempt): void {
    const { rounds, strategy, wanted } = attempt;
    const { server, query } = rounds[0]!.requests[0]!;
    const scene = this.views.scene(attempt, [server.index]);
    const before = this.repeats?.scene;
    if (before?.wanted?.file !== wanted || !haveSameServers(before, scene))
      this.belief = new Belief(this.M);
    this.belief!.add(strategy!.likelihoods(query!));
    const { logs, queries } = this.belief!;
    const top = logs.reduce((a, b) => Math.max(a, b));
    const weights = Array.from(logs, (log) => Math.exp(log - top));
    const total = sum(weights);
    this.repeats = {
      scene,
      retrievals: queries,
      belief: scene.files.map(({ file }) => weights[file]! / total),
      suspects: weights.filter((weight) => weight > 1 - 1e-6).length,
      inWanted: weights[wanted]! / total,
    };
  }

  link(attempt: Attempt, indices: readonly number[]): void {
    const { rounds, strategy, wanted } = attempt;
    const { requests } = rounds[0]!;
    const members = indices.map((index) =>
      requests.findIndex(({ server }) => server.index === index),
    );
    if (members.includes(-1)) return;
    const queries = requests.map(({ query }) => query!);
    const suspects = this.suspectsOf(strategy!, queries, members);
    const telling = members.find((at) => queries[at]!.count > 0) ?? members[0]!;
    const guess =
      suspects.length > 0
        ? suspects[this.random.int(suspects.length)]!
        : this.bestGuess(strategy!, queries[telling]!);
    const scene = this.views.scene(attempt, indices);
    const { found = 0, trials = 0 } =
      this.linked && haveSameServers(this.linked.scene, scene) ? this.linked : {};
    this.linked = {
      scene,
      guess: this.views.card(guess),
      found: found + Number(guess === wanted),
      trials: trials + 1,
    };
  }

  /** What comparing two queries shows: the files whose columns differ, or whose coefficients fit worst. */
  private suspectsOf(
    { form, setting }: Strategy,
    queries: readonly Query[],
    members: readonly number[],
  ): number[] {
    const [a, b] = members.map((at) => queries[at]!) as [Query, Query];
    if (form.kind !== "linear" || a.count < 2 || a.count !== b.count) return differences(a, b);
    const field = fieldOf(setting.code.field);
    const blocks = queries.map(({ rows }) => rows.map((row) => toBlock(field, row)));
    const misfits = new Coalition(members, setting.code.points, field, form).misfits(
      blocks,
      a.count,
    );
    const most = largest(misfits);
    return misfits.flatMap((some, at) => (some === most ? [a.first + at] : []));
  }

  private bestGuess(strategy: Strategy, query: Query): number {
    const belief = new Belief(this.M);
    belief.add(strategy.likelihoods(query));
    return belief.guess(this.random);
  }
}
