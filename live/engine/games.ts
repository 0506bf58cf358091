/**
 * The three games of the live page, in which the visitor takes the side of a curious server. Each
 * is scored on the real queries of the first round of a retrieval.
 *
 * 1. Guessing (`ask`, `guess`): see one server's query, and guess the wanted file.
 *
 * 2. Repeating (`repeat`): retrieve one file many times, and watch one server's belief about it
 * change.
 *
 * 3. Colluding (`link`): two servers compare their queries, and guess the wanted file together.
 */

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
  /**
   * The answer to the open question of the guessing game. It must not reach the page before the
   * guess.
   */
  private secret: { wanted: number; best: number; promise: number } | undefined;
  /**
   * For the repeating game: for each file, the log-likelihood of the queries that the server has
   * seen.
   */
  private belief: Belief | undefined;

  constructor(
    private readonly M: number,
    private readonly views: Views,
    private readonly random: Random,
  ) {}

  /** Starts every game again. Scores made under one policy say nothing about another. */
  reset(): void {
    this.scores = NO_SCORES;
    this.game = this.secret = this.repeats = this.linked = undefined;
  }

  /**
   * Opens a question that shows the first server's query. With a uniformly random file and a
   * maximal leakage of b bits, no guess is right with probability above 2^b / M. That bound is the
   * `promise`: with 8 files and 1 bit it is 2/8.
   */
  ask(attempt: Attempt): void {
    const { rounds, strategy, wanted } = attempt;
    const { server, query } = rounds[0]!.requests[0]!;
    const best = this.bestGuess(strategy!, query!);
    this.secret = { wanted, best, promise: 2 ** strategy!.leakageToOne / this.M };
    // Of a large store, only some files are shown. They are those around the best guess, which follows
    // from the query alone. Showing those around the wanted file would give it away.
    this.game = {
      scene: { ...this.views.scene(attempt, [server.index], best), wanted: undefined },
    };
  }

  /** Scores the visitor's guess at the open question, and reveals the wanted file. */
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

  /**
   * Adds the first server's query to its belief, which starts again if the file or the server has
   * changed. By Bayes' rule with a uniform prior, the belief in a file is its likelihood over the
   * sum of all likelihoods: likelihoods of 0.2, 0.2 and 0.1 give beliefs of 40%, 40% and 20%.
   */
  repeat(attempt: Attempt): void {
    const { rounds, strategy, wanted } = attempt;
    const { server, query } = rounds[0]!.requests[0]!;
    const scene = this.views.scene(attempt, [server.index]);
    const before = this.repeats?.scene;
    if (before?.wanted?.file !== wanted || !haveSameServers(before, scene))
      this.belief = new Belief(this.M);
    this.belief!.add(strategy!.likelihoods(query!));
    const { logs, queries } = this.belief!;
    // Dividing by the largest likelihood keeps the weights from underflowing. The likeliest files then
    // have weight 1, up to rounding.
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

  /**
   * The two servers with these indices guess at random among the files that comparing their queries
   * points to. If it points to none, they make the best guess from one query, preferring one that is
   * not empty. Nothing is scored if either server was not asked.
   */
  link(attempt: Attempt, indices: readonly number[]): void {
    const { rounds, strategy, wanted } = attempt;
    const { requests } = rounds[0]!;
    const members = indices.map((index) =>
      requests.findIndex(({ server }) => server.index === index),
    );
    if (members.includes(-1)) return;
    const queries = requests.map(({ query }) => query!);
    const suspects = this.suspectsOf(strategy!, queries, members);
    const nonEmpty = members.find((at) => queries[at]!.count > 0) ?? members[0]!;
    const guess =
      suspects.length > 0
        ? suspects[this.random.int(suspects.length)]!
        : this.bestGuess(strategy!, queries[nonEmpty]!);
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

  /**
   * The files that two queries point to. `members` are the two servers' positions in `queries`. In
   * a query of sums, the other files have the same columns at every server, so the suspects are the
   * files whose columns differ. In a linear query all coefficients differ, but those of the other
   * files lie on polynomials of a low degree, so the suspects are the files whose coefficients fit
   * that worst.
   */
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

  /** The file under which this query is likeliest. Ties are broken at random. */
  private bestGuess(strategy: Strategy, query: Query): number {
    const belief = new Belief(this.M);
    belief.add(strategy.likelihoods(query));
    return belief.guess(this.random);
  }
}
