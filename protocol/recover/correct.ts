/**
 * The client's first step in decoding answers to linear queries, which also corrects wrong answers.
 *
 * The answers to one row are values of one polynomial, and its values at some other points, the
 * row's *slots*, are shares of the wanted file. Answers beyond those that determine the polynomial
 * are *spare*, and are compared with the values that it predicts. A *liar* is a server whose answer
 * is wrong. Locating one takes two spare answers, and doing without a missing answer takes one: 7
 * answers, of which any 3 determine the polynomial, have 4 to spare. That is enough for two liars,
 * or for one liar and two missing answers.
 */

import { compareBytes } from "#runtime";
import { Cache } from "../../shared/cache.ts";
import { locateErrors } from "../../shared/code/locate.ts";
import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import type { Block } from "../../shared/field/field.ts";
import { symbolAt } from "../../shared/field/symbols.ts";
import { range, times } from "../../shared/numbers.ts";
import type { LinearForm, Slot } from "../../theory/strategy/slots.ts";
import type { Arena } from "./arena.ts";
import type { RowSolver, SolveRow } from "./decoder.ts";
import type { Source } from "./file.ts";

/** Codes are kept between rounds, since each holds the interpolation matrices it has computed. */
const codes = new Cache<ReedSolomon>(16);

/**
 * For a file that stands alone, row i is answered with the codeword of stripe i. Its slots are then
 * the code's data positions, which hold the stripe itself.
 */
const directSlots = ({ dataPositions }: ReedSolomon, stripes: number): Slot[][] =>
  times(stripes, (stripe) => dataPositions.map((point) => ({ point, stripe, turn: point })));

export class Corrector implements RowSolver {
  readonly points: number[][];
  readonly slots: LinearForm["slots"];
  /** The liars found so far, as indices into `asked`. Their later answers are ignored. */
  private readonly caught: number[] = [];
  /**
   * Set once more answers are wrong or missing than can be corrected. No server is then named as a
   * liar, because an honest one could be blamed.
   */
  private isUncorrectable = false;
  /**
   * The code that the answers form. Its `K` is the number of answers that determine the polynomial,
   * which need not be the store's K.
   */
  private readonly code: ReedSolomon;
  private readonly positions: readonly number[];

  /**
   * `asked` has an entry for each server that was sent a query. It lacks `read` if no answer came.
   */
  constructor(
    store: ReedSolomon,
    form: Pick<LinearForm, "stripes" | "slots" | "spare">,
    isAlone: boolean,
    private readonly asked: readonly Source[],
  ) {
    this.positions = asked.map(({ index }) => index - 1);
    const dimension = asked.length - form.spare;
    this.code = codes.get(
      `${store.field.order} ${dimension}`,
      () => new ReedSolomon(store.field, dimension),
    );
    this.slots = isAlone ? directSlots(store, form.stripes) : form.slots;
    this.points = times(form.stripes, () => []);
    for (const { point, stripe } of this.slots.flat()) this.points[stripe]!.push(point);
  }

  liars(): readonly number[] {
    return this.isUncorrectable ? [] : this.caught.map((at) => this.asked[at]!.index);
  }

  prepare(length: number, arena: Arena): SolveRow {
    const predictions = arena.blocks(this.positions.length - this.code.K, length);
    return (row, answers, shares): void => {
      const slots = this.slots[row]!;
      const outputs = slots.map(({ stripe, turn }) => shares[stripe]![turn]!);
      // Liars may be wrong at different bytes, so the row is solved again after each is found.
      while (this.solve(slots, answers, outputs, predictions));
    };
  }

  /**
   * Writes the slots' values to `outputs`, and checks the spare answers. Returns true if it has
   * found a new liar, in which case the outputs may be wrong and it must be called again.
   */
  private solve(
    slots: readonly Slot[],
    answers: readonly Block[],
    outputs: readonly Block[],
    predictions: readonly Block[],
  ): boolean {
    const { code, positions } = this;
    const trusted = range(positions.length).filter(
      (at) => this.asked[at]!.read && !this.caught.includes(at),
    );
    if (trusted.length < code.K) {
      this.isUncorrectable = true;
      return false;
    }
    const [used, spare] = [trusted.slice(0, code.K), trusted.slice(code.K)];
    const placesOf = (servers: readonly number[]): number[] => servers.map((at) => positions[at]!);
    code.interpolate(
      placesOf(used),
      used.map((at) => answers[at]!),
      [...slots.map(({ point }) => point), ...placesOf(spare)],
      [...outputs, ...predictions.slice(0, spare.length)],
    );
    const turn = spare.findIndex(
      (at, turn) => compareBytes(answers[at]!, predictions[turn]!) !== 0,
    );
    if (turn < 0 || this.isUncorrectable) return false;

    // Locating errors is slow, so it is done at one symbol only: the first that disagrees.
    const byte = predictions[turn]!.findIndex((value, at) => value !== answers[spare[turn]!]![at]);
    const values = trusted.map((at) =>
      symbolAt(code.field, answers[at]!, Math.floor(byte / code.field.symbolBytes)),
    );
    const wrong = locateErrors(code.field, placesOf(trusted), values, code.K);
    if (wrong) this.caught.push(...wrong.map((at) => trusted[at]!));
    else this.isUncorrectable = true;
    return wrong !== undefined;
  }
}
