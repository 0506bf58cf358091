/**
 * `star`: any T servers together learn only the crowd, and S more answers come back than are needed.
 * Each row carries c = N − K − T + 1 − S shares, so the rate within a crowd is c / N. That is the rate
 * of Freij-Hollanti, Gnilke, Hollanti and Karpuk (arXiv 1611.02062), and of its robust form
 * (arXiv 1806.08006).
 */

import { lazy } from "../../shared/cache.ts";
import { lagrange } from "../../shared/code/reed-solomon.ts";
import { InputError } from "../../shared/errors.ts";
import type { Field } from "../../shared/field/field.ts";
import { fieldOf, orderFor } from "../../shared/field/index.ts";
import { linearBytes } from "../../shared/formats/linear.ts";
import type { Query } from "../../shared/formats/query.ts";
import { times } from "../../shared/numbers.ts";
import { gcd } from "../../shared/shape.ts";
import type { LinearDistribution } from "../strategy/sampler.ts";
import { DEMANDS, type Setting } from "../strategy/setting.ts";
import { assignSlots, type LinearForm } from "../strategy/slots.ts";
import type { SplitScheme } from "./scheme.ts";
import { askingPart, type CrowdPart, type CrowdRules, wholeCrowds } from "./splits/rules.ts";

const carriedBy = ({ N, K, collude, spare }: Setting): number => N - K - collude + 1 - spare;

/**
 * Demands that the whole store cannot meet are refused. Once servers are down they are not: the
 * client then downloads whole crowds, which keeps any demand.
 */
function requirePossible(setting: Setting, order: number): void {
  const { N, K, collude, spare } = setting;
  const [T, S] = [DEMANDS.collude.flag, DEMANDS.spare.flag];
  const carried = carriedBy(setting);
  if (carried < 1) {
    throw new InputError(
      `star with ${T} ${collude} and ${S} ${spare} needs N ≥ K + T + S = ${K + collude + spare} servers, got N = ${N}`,
      { advice: N > K ? `here ${T} and ${S} can add up to ${N - K}` : undefined },
    );
  }
  const points = N + Math.max(carried, K);
  if (points > order) {
    throw new InputError(`star needs a field of at least ${points} elements here, got ${order}`, {
      advice: `encode with --field ${orderFor(points)}`,
    });
  }
}

/**
 * For each row, file and stripe, the servers get the values of a polynomial of degree below c + T.
 * It is 1 at that row's slots for that stripe of the wanted file, 0 at the row's other slots, and
 * uniform at the first T servers, and so at any T.
 */
function starPart(setting: Setting, field: Field, { slots, stripes }: LinearForm): CrowdPart {
  const { N, collude, code } = setting;
  const rows = lazy(() =>
    slots.map((row) => {
      const fixed = [...row.map(({ point }) => point), ...code.points.slice(0, collude)];
      return {
        marks: row.map(({ stripe }) => stripe),
        matrix: lagrange(field, fixed, code.points),
      };
    }),
  );
  return {
    factor: N / carriedBy(setting),
    asked: 1,
    seen: 1,
    distribution: {
      kind: "linear",
      field,
      // Planning needs no matrices, and with many servers they take long to build.
      get rows(): LinearDistribution["rows"] {
        return rows();
      },
    },
    logChanceOf: (query: Query): number =>
      query.rows.length === slots.length &&
      query.rows.every((row) => Array.prototype.every.call(row, (entry) => entry < field.order))
        ? -slots.length * query.count * stripes * Math.log(field.order)
        : -Infinity,
    queryBytes: (size: number): number => linearBytes(field, slots.length * size * stripes),
  };
}

function rulesFor(setting: Setting): CrowdRules {
  const { N, K, spare, code } = setting;
  const field = fieldOf(code.field, code.N);
  if (code.N === N) requirePossible(setting, field.order);
  const carried = carriedBy(setting);
  if (carried < 1) return wholeCrowds(setting);
  const stripes = carried / gcd(carried, K);
  const slots = assignSlots(code.N, K, carried);
  const form: LinearForm = { kind: "linear", stripes, outside: field.order, slots, spare };
  const identity = times(stripes ** 2, (at) => Number(at % (stripes + 1) === 0));
  return {
    form,
    decay: 0,
    crowd: starPart(setting, field, form),
    alone: askingPart(setting, K + spare, identity, (size) =>
      linearBytes(field, size * stripes ** 2),
    ),
  };
}

export const star: SplitScheme = {
  name: "star",
  solvedBy: "splits",
  version: 2,
  keeps: ["smallestCrowd", "collude", "spare", "repeatable"],
  rulesFor,
};
