/**
 * Where linear queries put the wanted file's shares. The sampler and the decoder both follow this.
 *
 * The servers' answers to one row of linear queries are values of one polynomial. The queries are
 * made so that its values at a few other points are shares of the wanted file's stripes. Each such
 * point of a row is a *slot*. The client interpolates the answers to read the slots, and K shares
 * of a stripe, at distinct points, give that stripe.
 */

import type { Form } from "../../shared/formats/query.ts";
import { times } from "../../shared/numbers.ts";
import { gcd } from "../../shared/shape.ts";

/** One share of one stripe, which a row's answers give at this code position. */
export interface Slot {
  readonly point: number;
  readonly stripe: number;
  /** How many shares of the same stripe come before it. */
  readonly turn: number;
}

export interface LinearForm extends Form<"linear"> {
  /** The slots of each row of the queries. */
  readonly slots: readonly (readonly Slot[])[];
  /** A row's answers are a codeword with so many symbols to spare. */
  readonly spare: number;
}

/** A form, with all that a client needs to decode its answers. */
export type RoundForm = Form<"sums" | "whole"> | LinearForm;

/**
 * Gives each row `carried` slots and each stripe K, with the fewest rows that come out even. The
 * slots cycle through max(carried, K) points, so the points differ within a row and within a
 * stripe. With N = 5, K = 2 and carried = 1 there are two rows, which give stripe 0 at points 5 and
 * 6.
 *
 * The points start at the store's N, however many servers are live. No noise hides the wanted file
 * at a slot, so a server at that point could read it off its query.
 */
export function assignSlots(N: number, K: number, carried: number): Slot[][] {
  return times(K / gcd(carried, K), (row) =>
    times(carried, (at) => {
      const slot = row * carried + at;
      return {
        point: N + (slot % Math.max(carried, K)),
        stripe: Math.floor(slot / K),
        turn: slot % K,
      };
    }),
  );
}
