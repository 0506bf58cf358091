/**
 * Plays one curious server. When the file is uniform, the best guess of it from one query is right
 * with probability 2^leakage / M. So the observer guesses, and leakage is measured by counting.
 */

import { differences, type Query } from "../../shared/formats/query.ts";
import type { Named } from "../../shared/formats/query-id.ts";
import type { Random } from "../../shared/random.ts";
import { logFor } from "../../theory/strategy/strategy.ts";
import { Learner } from "./learner.ts";
import { type Design, QueryTable } from "./query-table.ts";
import { guessesRight, type Reading, Score } from "./reading.ts";

export class Observer {
  readonly informed = new Score();
  readonly learned = new Score();
  /** Queries that some file is more likely to send than another. */
  informativeQueries = 0;
  /** The largest of any query. */
  epsilon = 0;
  /** The sum of the readings' edges. */
  advantageSum = 0;
  namedOutright = 0;
  guessedByTwo = 0;
  /** Queries that, by the strategy's own P(q|m), their file never sends. */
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

  /** `neighbour` is the next server's query in the same round. */
  observe(named: Named, query: Query, reading: Reading, neighbour: Query, wanted: number): void {
    const { likelihoods, features } = reading;
    const isInformedRight = guessesRight(reading, wanted, this.random);
    if (reading.advantage > 0) this.informativeQueries++;
    this.advantageSum += reading.advantage;
    this.epsilon = Math.max(this.epsilon, reading.epsilon);
    if (reading.namesOneFile) this.namedOutright++;
    if (!(logFor(likelihoods, wanted) > -Infinity)) this.impossible++;
    // Two servers guess a column in which their queries differ, if there is one.
    const differing = differences(query, neighbour);
    if (
      differing.length > 0
        ? differing[this.random.int(differing.length)] === wanted
        : isInformedRight
    )
      this.guessedByTwo++;
    this.table.add(named, reading, wanted);

    if (this.informed.trials < this.design.planned / 2)
      this.learner.learn(named.id, features, wanted);
    else this.learned.score(this.learner.guessesRight(named.id, features, wanted, this.random));
    this.informed.score(isInformedRight);
  }
}
