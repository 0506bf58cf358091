/** Solves rows of stripe sums: K servers give the cover's codeword, which is taken from the others. */

import type { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { largest } from "../../shared/numbers.ts";
import type { Equations } from "../../theory/strategy/equations.ts";
import type { Arena } from "./arena.ts";
import type { RowSolver, SolveRow } from "./decoder.ts";

/** `positions` gives each server's place in the code. */
export function cancelling(
  code: ReedSolomon,
  positions: readonly number[],
  { rows, sources }: Equations,
): RowSolver {
  const difference = [[1, code.field.sub(0, 1)]];
  const placesOf = (servers: readonly number[]): number[] => servers.map((at) => positions[at]!);
  function prepare(length: number, arena: Arena): SolveRow {
    const covers = arena.blocks(largest(rows.map(({ carriers }) => carriers.length)), length);
    return (row, answers, shares): void => {
      const { helpers, carriers } = rows[row]!;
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
