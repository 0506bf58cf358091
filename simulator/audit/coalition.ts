/**
 * Tests the privacy of linear queries (the `star` scheme) by playing groups of servers that pool
 * their queries. Any T = `collude` servers together must learn no more than is promised.
 *
 * A linear query gives a coefficient for each stripe of each file. Across the servers, a
 * coefficient is the values of one polynomial with T random degrees of freedom. At some further
 * points, the row's slots, that polynomial is 0 unless it belongs to the wanted file.
 *
 * Such queries look like noise to a guesser that seeks patterns, so a group of g servers uses
 * algebra. If the polynomials had only g − 1 random degrees of freedom, one known combination of
 * the group's g values would be 0 for every file but the wanted one. With T = 2, a group of 2 must
 * learn nothing from this test, and a group of 3 must find the file.
 */

import { checkWeights } from "../../shared/code/locate.ts";
import type { Block, Field } from "../../shared/field/field.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { symbolAt, toBlock } from "../../shared/field/symbols.ts";
import type { Query } from "../../shared/formats/query.ts";
import { largest, subsets, times } from "../../shared/numbers.ts";
import { distinct, type Random } from "../../shared/random.ts";
import { successorOf } from "../../theory/schemes/index.ts";
import { drawQueries } from "../../theory/strategy/sampler.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { LinearForm } from "../../theory/strategy/slots.ts";
import { guessesRight, type Reading, Score } from "./reading.ts";

/** Every group is tested in every retrieval, and there can be millions of groups. */
const MAX_GROUPS = 32;

/** Groups of `size` out of `count` servers: all if they are few, and else a seeded choice. */
function groupsOf(count: number, size: number, random: Random): number[][] {
  const all = subsets(count, size, MAX_GROUPS + 1);
  if (all.length <= MAX_GROUPS) return all;
  const drawn = times(MAX_GROUPS, () => distinct(random, size, count).sort((a, b) => a - b));
  return [...new Map(drawn.map((group) => [group.join(), group])).values()];
}

/** A round's coefficients as blocks, by server and row. */
type CoefficientBlocks = readonly (readonly Block[])[];

/** One group of servers, with its record of right guesses. */
export class Coalition extends Score {
  /**
   * For each row, a weight for each member. The weighted sum of the members' coefficients is 0 for
   * a file that is not wanted, if the group is large enough to cancel the randomness.
   */
  private readonly weights: number[][];

  /**
   * `members` are positions in the list of live servers, and `points` are the live servers'
   * evaluation points.
   */
  constructor(
    readonly members: readonly number[],
    points: readonly number[],
    private readonly field: Field,
    private readonly form: LinearForm,
  ) {
    super();
    const own = members.map((at) => points[at]!);
    // The polynomial of an unwanted file is 0 at the slots, so their weights can be dropped.
    this.weights = form.slots.map((slots) =>
      checkWeights(field, [...own, ...slots.map(({ point }) => point)]).slice(0, own.length),
    );
  }

  /**
   * For each of `count` files, how many of its weighted sums are not 0. The group guesses the file
   * with the most: from [0, 2, 0] it guesses the second.
   */
  misfits(rows: CoefficientBlocks, count: number): number[] {
    const { field, form } = this;
    const misfits = new Array<number>(count).fill(0);
    const result = new Uint8Array(count * form.stripes * field.symbolBytes);
    for (const [row, weights] of this.weights.entries()) {
      field.combine(
        [weights],
        this.members.map((at) => rows[at]![row]!),
        [result],
      );
      for (let at = 0; at < count * form.stripes; at++) {
        if (symbolAt(field, result, at) !== 0) misfits[Math.floor(at / form.stripes)]!++;
      }
    }
    return misfits;
  }
}

/**
 * The groups of T servers, which must keep the promise, and a control group of T + 1, which must
 * find the file. The control shows that the test is able to detect a leak.
 */
export class Coalitions {
  readonly groups: readonly Coalition[];
  readonly control: Coalition | undefined;
  private readonly field: Field;

  constructor(
    setting: Setting,
    form: LinearForm,
    private readonly random: Random,
  ) {
    const { N, collude, code } = setting;
    this.field = fieldOf(code.field);
    const make = (members: number[]): Coalition =>
      new Coalition(members, code.points, this.field, form);
    this.groups = groupsOf(N, collude, random).map(make);
    // For some groups the weighted sum happens to be 0 for the wanted file too. So the control is
    // the first group that detects the file in a trial draw.
    const { distribution } = successorOf(form.kind).rulesFor(setting).crowd;
    const crowd = { first: 0, count: 1, isAlone: false };
    const honest = this.blocksOf(drawQueries({ form, distribution, crowd }, 0, random));
    this.control = groupsOf(N, collude + 1, random)
      .map(make)
      .find((group) => group.misfits(honest, 1)[0]! > 0);
  }

  /** Lets each group guess the file of one retrieval, from the queries of its first round. */
  observe(queries: readonly Query[], readings: readonly Reading[], wanted: number): void {
    const { first, count } = queries[0]!;
    const isCrowd = count > 1 && queries.every((one) => one.first === first && one.count === count);
    const rows = isCrowd && this.blocksOf(queries);
    for (const group of [...this.groups, ...(rows && this.control ? [this.control] : [])]) {
      if (rows) {
        const misfits = group.misfits(rows, count);
        const most = largest(misfits);
        const ties = misfits.filter((some) => some === most).length;
        group.score(misfits[wanted - first] === most && this.random.int(ties) === 0);
      } else {
        // The file stood alone, so there is nothing to solve for. Every member that was asked got
        // the same query, so one of them knows all that the group does.
        const knowing = group.members.find((at) => queries[at]!.count > 0) ?? group.members[0]!;
        group.score(guessesRight(readings[knowing]!, wanted, this.random));
      }
    }
  }

  private blocksOf(queries: readonly Query[]): CoefficientBlocks {
    return queries.map(({ rows }) => rows.map((row) => toBlock(this.field, row)));
  }
}
