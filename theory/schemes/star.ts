/**
 * `star`: any T servers together learn only the crowd, and S more answers come back than are needed.
 * Each row carries c = N − K − T + 1 − S shares, so the rate within a crowd is c / N. That is the rate
 * of Freij-Hollanti, Gnilke, Hollanti and Karpuk (arXiv 1611.02062), and of its robust form
 * (arXiv 1806.08006).
 */

import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { InputError } from "../../shared/errors.ts";
import type { Block, Field } from "../../shared/field/field.ts";
import { fieldOf, orderFor } from "../../shared/field/index.ts";
import { toBlock, toSymbols } from "../../shared/field/symbols.ts";
import { times } from "../../shared/numbers.ts";
import { linearBytes } from "../../shared/protocol/linear.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { gcd } from "../../shared/shape.ts";
import { dealSlots, type LinearForm } from "../strategy/slots.ts";
import { type Setting, wholeCode } from "../strategy/strategy.ts";
import type { Scheme } from "./scheme.ts";
import { splitScheme } from "./split-scheme.ts";
import { type Fetching, fixedWay, type Way, wholeCrowds } from "./splits/fetching.ts";

const carriedBy = ({ N, K, collude = 1, spare = 0 }: Setting): number =>
  N - K - collude + 1 - spare;

/** With servers down there is always a way, so only the whole store can be refused. */
function requirePossible(setting: Setting, order: number): void {
  const { N, K, collude = 1, spare = 0 } = setting;
  const carried = carriedBy(setting);
  if (carried < 1) {
    const lower = N > K ? `; here --collude and --spare can add up to ${N - K}` : "";
    throw new InputError(
      `star with --collude ${collude} and --spare ${spare} needs N ≥ K + T + S = ${K + collude + spare} servers, got N = ${N}${lower}`,
    );
  }
  const points = N + Math.max(carried, K);
  if (points > order) {
    throw new InputError(
      `star needs a field of at least ${points} elements here, got ${order}; encode with --field ${orderFor(points)}`,
    );
  }
}

/**
 * For each row, file and stripe, the servers get the values of a polynomial of degree below c + T.
 * It is 1 at that row's slots for that stripe of the wanted file, 0 at the row's other slots, and
 * uniform at the first T servers, and so at any T.
 */
function starWay(
  setting: Setting,
  field: Field,
  points: readonly number[],
  { slots, stripes }: LinearForm,
): Way {
  const { N, collude = 1 } = setting;
  const code = new ReedSolomon(field, carriedBy(setting) + collude);
  return {
    factor: N / carriedBy(setting),
    asked: 1,
    seen: 1,
    sample(size: number, member: number, random: Random): Query[] {
      const zeros = (): Block => new Uint8Array(size * stripes * field.symbolBytes);
      const rows = slots.map((row) => {
        const marks = row.map(({ stripe }) =>
          zeros().with((member * stripes + stripe) * field.symbolBytes, 1),
        );
        const noise = times(collude, () =>
          toBlock(
            field,
            times(size * stripes, () => random.int(field.order)),
          ),
        );
        const values = points.map(zeros);
        code.interpolate(
          [...row.map(({ point }) => point), ...points.slice(0, collude)],
          [...marks, ...noise],
          points,
          values,
        );
        return values;
      });
      return points.map((_, server) => rows.map((values) => toSymbols(field, values[server]!)));
    },
    logChance: (size: number, rows: Query): number =>
      rows.length === slots.length && rows.every((row) => row.every((entry) => entry < field.order))
        ? -slots.length * size * stripes * Math.log(field.order)
        : -Infinity,
    uploadBytes: (size: number): number => linearBytes(field, slots.length * size * stripes),
  };
}

function fetchingFor(setting: Setting): Fetching {
  const { N, K, spare = 0, code = wholeCode(N)! } = setting;
  const field = fieldOf(code.field, code.N);
  if (code.N === N) requirePossible(setting, field.order);
  const carried = carriedBy(setting);
  if (carried < 1) return wholeCrowds(setting);
  const stripes = carried / gcd(carried, K);
  const form: LinearForm = {
    stripes,
    outside: field.order,
    isLinear: true,
    slots: dealSlots(code.N, K, carried),
    spare,
  };
  const identity = (): Query =>
    times(stripes, (row) => times(stripes, (stripe) => Number(row === stripe)));
  return {
    form,
    decay: 0,
    crowd: starWay(setting, field, code.points, form),
    alone: fixedWay(setting, K + spare, identity, (size) =>
      linearBytes(field, size * stripes ** 2),
    ),
  };
}

export const star: Scheme = { ...splitScheme("star", fetchingFor), isLinear: true };
