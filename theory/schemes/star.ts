/**
 * The scheme `star`, for servers that collude or fail. Any T servers together (`--collude`) learn
 * only the crowd of the wanted file, and S more answers come back than are needed (`--spare`). This
 * file says how to fetch from one crowd, and splits/search.ts chooses the crowds.
 *
 * Its queries are linear: a server multiplies each stripe by a coefficient, and adds them up.
 * Across the servers, a stripe's shares are the values of a polynomial of degree below K, and its
 * coefficients are those of one of degree below c + T. So a row's N answers are the values of a
 * polynomial of degree below K + c + T − 1, and N − S of them fix it if
 *
 *     c = N − K − T + 1 − S.
 *
 * The client evaluates it at c *slots*: points where no server stands, and where the coefficients
 * were chosen to leave one share of the wanted file each (strategy/slots.ts). So the rate within a
 * crowd is c / N. For example, N = 5, K = 2, T = 2 and S = 0 give c = 2 and the rate 2/5. That is
 * the rate of Freij-Hollanti, Gnilke, Hollanti and Karpuk (arXiv 1611.02062), and of its robust
 * form (arXiv 1806.08006).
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

/** c, the number of shares of the wanted file that one row's answers carry. */
const carriedBy = ({ N, K, collude, spare }: Setting): number => N - K - collude + 1 - spare;

/**
 * Refuses demands that the store cannot meet with all its servers live. It is not called once
 * servers are down: if too few are left, the client downloads whole crowds, which shows any number
 * of servers only the crowd.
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
  // Each server and each slot needs a point of its own in the field.
  const points = N + Math.max(carried, K);
  if (points > order) {
    throw new InputError(`star needs a field of at least ${points} elements here, got ${order}`, {
      advice: `encode with --field ${orderFor(points)}`,
    });
  }
}

/**
 * For each row, file and stripe, the servers get the values of a polynomial of degree below c + T.
 * At the row's c slots it is 0, except that it is 1 at the slots of that stripe if the file is the
 * wanted one. At the first T servers it is uniform, and these values must stay secret from the
 * others. Its values at any T servers are then uniform too, whichever file is wanted.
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
    // Every stripe has a coefficient, and is read even if that happens to be zero.
    named: 1,
    distribution: {
      kind: "linear",
      field,
      // Planning needs no matrices, and with many servers they take long to build.
      get rows(): LinearDistribution["rows"] {
        return rows();
      },
    },
    // To one server, every query of the right size is equally likely.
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
  // N counts the live servers, and `code.N` all those of the store.
  if (code.N === N) requirePossible(setting, field.order);
  const carried = carriedBy(setting);
  if (carried < 1) return wholeCrowds(setting);
  // The fewest stripes whose K shares each fill a whole number of rows of c.
  const stripes = carried / gcd(carried, K);
  const slots = assignSlots(code.N, K, carried);
  const form: LinearForm = { kind: "linear", stripes, outside: field.order, slots, spare };
  // A file that stands alone is asked openly of K + S servers, with one row for each stripe.
  const identity = times(stripes ** 2, (at) => Number(at % (stripes + 1) === 0));
  return {
    form,
    // Every answer is as long as the longest file of the crowd, so the other lengths do not count.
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
