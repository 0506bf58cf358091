/**
 * The client's first step in decoding answers that are sums of stripes: it removes the cover.
 *
 * In one row, the servers' sums over the cover form a codeword. K servers, the *helpers*, have a
 * dummy for the wanted file, and so return just their symbols of that codeword. Those determine its
 * symbol at each *carrier*, a server whose sum also has a share of the wanted file, and subtraction
 * leaves the share. For example, with K = 1 over GF(7) a codeword repeats one symbol: if the helper
 * answers 3 and the carrier 5, the share is 2.
 */

import type { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { largest } from "../../shared/numbers.ts";
import type { Equations } from "../../theory/strategy/equations.ts";
import type { Arena } from "./arena.ts";
import type { RowSolver, SolveRow } from "./decoder.ts";

/** The row solver for these equations. `positions` gives each server's position in the code. */
export function cancelling(
  code: ReedSolomon,
  positions: readonly number[],
  { rows, sources }: Equations,
): RowSolver {
  // The coefficients (1, −1), which compute an answer minus its cover.
  const difference = [[1, code.field.sub(0, 1)]];
  const placesOf = (servers: readonly number[]): number[] => servers.map((at) => positions[at]!);
  function prepare(length: number, arena: Arena): SolveRow {
    const covers = arena.blocks(largest(rows.map(({ carriers }) => carriers.length)), length);
    return (row, answers, shares): void => {
      const { helpers, carriers } = rows[row]!;
      // There is no cover to subtract, so a carrier's answer is the share itself.
      if (helpers.length === 0) {
        for (const { server, stripe, turn } of carriers)
          shares[stripe]![turn]!.set(answers[server]!);
        return;
      }
      code.interpolate(
        placesOf(helpers),
        helpers.map((server) => answers[server]!),
        carriers.map(({ server }) => positions[server]!),
        covers.slice(0, carriers.length),
      );
      for (const [at, { server, stripe, turn }] of carriers.entries()) {
        code.field.combine(difference, [answers[server]!, covers[at]!], [shares[stripe]![turn]!]);
      }
    };
  }
  const slots = rows.map(({ carriers }) =>
    carriers.map(({ server, stripe, turn }) => ({ point: positions[server]!, stripe, turn })),
  );
  return { slots, points: sources.map(placesOf), prepare, liars: (): number[] => [] };
}
