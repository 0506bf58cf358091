/**
 * Plays one curious server. When the file is uniform, the best guess of it from one query is right
 * with probability 2^leakage / M. So the observer guesses, and leakage is measured by counting.
 */

import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { Learner } from "./learner.ts";
import { type Design, QueryTable } from "./query-table.ts";
import { guessesRight, type Reading } from "./reading.ts";

/** A query as a server received it. */
export interface Sighting {
  readonly id: string;
  readonly json: string;
  readonly query: Query;
  readonly reading: Reading;
}

export class Observer {
  trials = 0;
  informedHits = 0;
  /** Queries that some file is more likely to send than another. */
  telling = 0;
  /** The largest of any query. */
  epsilon = 0;
  /** The sum of the readings' edges. */
  edge = 0;
  learnerTrials = 0;
  learnerHits = 0;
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
    this.learner = new Learner(design.M);
  }

  /** `neighbour` is the next server's query in the same round. */
  observe({ id, json, query, reading }: Sighting, neighbour: Query, wanted: number): void {
    const { logs, features } = reading;
    const isInformedRight = guessesRight(reading, wanted, this.random);
    if (isInformedRight) this.informedHits++;
    if (reading.edge > 0) this.telling++;
    this.edge += reading.edge;
    this.epsilon = Math.max(this.epsilon, reading.epsilon);
    if (reading.namesOneFile) this.namedOutright++;
    if (!(logs[wanted]! > -Infinity)) this.impossible++;
    if (this.compare(query, neighbour, wanted) ?? isInformedRight) this.guessedByTwo++;
    this.table.add(id, json, reading, wanted);

    if (this.trials++ < this.design.planned / 2) {
      this.learner.learn(id, features, wanted);
    } else {
      this.learnerTrials++;
      if (this.learner.guess(id, features, this.random) === wanted) this.learnerHits++;
    }
  }

  /** Guesses a column in which two queries differ. Undefined if there is none. */
  private compare(a: Query, b: Query, wanted: number): boolean | undefined {
    const rows = Math.min(a.length, b.length);
    const differing: number[] = [];
    for (let file = 0; file < this.design.M; file++) {
      let row = 0;
      while (row < rows && a[row]![file] === b[row]![file]) row++;
      if (row < rows) differing.push(file);
    }
    if (differing.length === 0) return undefined;
    return differing[this.random.int(differing.length)] === wanted;
  }
}
