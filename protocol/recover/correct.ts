/** Solves linear rows. A row's answers are a codeword, so its spare symbols show who is wrong. */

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

/** Kept for the sake of their matrices. */
const codes = new Cache<ReedSolomon>(16);

/** A file that stands alone comes a stripe to a row, which gives that stripe's data directly. */
const directSlots = ({ dataPositions }: ReedSolomon, stripes: number): Slot[][] =>
  times(stripes, (stripe) => dataPositions.map((point) => ({ point, stripe, turn: point })));

export class Corrector implements RowSolver {
  readonly points: number[][];
  readonly slots: LinearForm["slots"];
  /** Places among the servers that were asked. A liar counts as dead from then on. */
  private readonly caught: number[] = [];
  /** Set once the answers disagree in a way that the spare cannot explain. */
  private isOverwhelmed = false;
  private readonly code: ReedSolomon;
  private readonly positions: readonly number[];

  /** `asked` are the answers of the servers that were asked something. */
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
    return this.isOverwhelmed ? [] : this.caught.map((at) => this.asked[at]!.index);
  }

  prepare(length: number, arena: Arena): SolveRow {
    const predictions = arena.blocks(this.positions.length - this.code.K, length);
    return (row, answers, shares): void => {
      const slots = this.slots[row]!;
      const outputs = slots.map(({ stripe, turn }) => shares[stripe]![turn]!);
      // A server may lie anywhere, so each that is found leaves the rest to be checked again.
      while (this.solve(slots, answers, outputs, predictions));
    };
  }

  /** Interpolates to the slots and to the spare answers. True if that has caught a liar. */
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
      this.isOverwhelmed = true;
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
    if (turn < 0 || this.isOverwhelmed) return false;

    const byte = predictions[turn]!.findIndex((value, at) => value !== answers[spare[turn]!]![at]);
    const values = trusted.map((at) =>
      symbolAt(code.field, answers[at]!, Math.floor(byte / code.field.symbolBytes)),
    );
    const wrong = locateErrors(code.field, placesOf(trusted), values, code.K);
    if (wrong) this.caught.push(...wrong.map((at) => trusted[at]!));
    else this.isOverwhelmed = true;
    return wrong !== undefined;
  }
}
