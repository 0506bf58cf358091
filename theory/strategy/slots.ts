/** Where a linear query puts the wanted file's shares. The client samples and decodes by this. */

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
  /** By row. */
  readonly slots: readonly (readonly Slot[])[];
  /** A row's answers are a codeword with so many symbols to spare. */
  readonly spare: number;
}

/** A form, with all that a client needs to decode its answers. */
export type RoundForm = Form<"sums" | "whole"> | LinearForm;

/**
 * Slots at points where no server stands: `carried` to a row and K to a stripe, dealt in turn to max(carried, K) points, so that the
 * points differ within a row and within a stripe. They start at the store's N, however many servers
 * are live: a server that stood at one would read the wanted file off its query.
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
