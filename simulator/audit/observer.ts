/**
 * Plays one curious server during a simulation: it tries to guess the wanted file from each query.
 * When the file is uniform, the best guess is right with probability 2^leakage / M, so leakage can
 * be measured by counting. With 8 files, guessing half of them right is 2 bits. This class only
 * counts, and judge-privacy.ts holds the counts against the leakage that the strategy claims.
 */

import { differences, type Query } from "../../shared/formats/query.ts";
import type { Named } from "../../shared/formats/query-id.ts";
import type { Random } from "../../shared/random.ts";
import { logFor } from "../../theory/strategy/strategy.ts";
import { Learner } from "./learner.ts";
import { type Design, QueryTable } from "./query-table.ts";
import { guessesRight, type Reading, Score } from "./reading.ts";

export class Observer {
  /** The record of the guesser that knows the strategy's P(q|m). */
  readonly informed = new Score();
  /** The record of the guesser that only learns from earlier queries. */
  readonly learned = new Score();
  /** Queries that some file is more likely to send than another. */
  informativeQueries = 0;
  /** The largest ε of any query: the log of the ratio of P(q|m) between two files. */
  epsilon = 0;
  /**
   * The sum over the queries of the informed guesser's advantage, (Mp − 1) / (M − 1), where p is
   * the largest posterior. It is 0 if all files are equally likely, and 1 if one is certain.
   */
  advantageSum = 0;
  /** Queries that only one file could have sent. */
  namedOutright = 0;
  /**
   * How often this server and the next would guess right by comparing their queries. It shows what
   * collusion would do, and is not judged.
   */
  guessedByTwo = 0;
  /** Queries that the wanted file never sends, according to the strategy's own P(q|m). */
  impossible = 0;
  readonly table: QueryTable;
  private readonly learner: Learner;

  /** `random` breaks ties. */
  constructor(
    readonly index: number,
    private readonly design: Design,
    private readonly random: Random,
  ) {
    this.table = new QueryTable(design);
    this.learner = new Learner(design.M, design.histogramCap);
  }

  /**
   * Takes the query of one retrieval. `named` has its id, `reading` is what P(q|m) says about it,
   * and `neighbour` is the next server's query. `wanted` is used to score the guesses and to teach
   * the learner, and never to make a guess.
   */
  observe(named: Named, query: Query, reading: Reading, neighbour: Query, wanted: number): void {
    const { likelihoods, features } = reading;
    const isInformedRight = guessesRight(reading, wanted, this.random);
    if (reading.advantage > 0) this.informativeQueries++;
    this.advantageSum += reading.advantage;
    this.epsilon = Math.max(this.epsilon, reading.epsilon);
    if (reading.namesOneFile) this.namedOutright++;
    if (!(logFor(likelihoods, wanted) > -Infinity)) this.impossible++;
    // Two servers guess one of the files in whose column their queries differ. If there is none,
    // they do as well as one server.
    const differing = differences(query, neighbour);
    if (
      differing.length > 0
        ? differing[this.random.int(differing.length)] === wanted
        : isInformedRight
    )
      this.guessedByTwo++;
    this.table.add(named, reading, wanted);

    // The learner studies the first half of the planned retrievals, and is tested on the second.
    if (this.informed.trials < this.design.planned / 2)
      this.learner.learn(named.id, features, wanted);
    else this.learned.score(this.learner.guessesRight(named.id, features, wanted, this.random));
    this.informed.score(isInformedRight);
  }
}
