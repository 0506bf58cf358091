/**
 * The setting that a strategy is planned for: the store's shape and sizes, its live servers, and
 * the user's demands. A demand is a guarantee asked for besides the budget. For example, `--collude
 * 2` asks that the budget hold even if any two servers compare their queries.
 */

import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import { LIMITS } from "../../shared/limits.ts";
import { range } from "../../shared/numbers.ts";
import { type Dimensions, type Shape, shapeOf } from "../../shared/shape.ts";

/** What is asked for besides a budget. */
export interface Demands {
  /** No query may narrow the wanted file down to fewer files than this. */
  readonly smallestCrowd: number;
  /** The budget limits what any group of this many servers learns together. */
  readonly collude: number;
  /**
   * How many more answers are asked for than decoding needs. A dead server uses one, a liar two.
   */
  readonly spare: number;
  /** The budget holds over any number of retrievals of one file. */
  readonly repeatable: boolean;
}

export type Demand = keyof Demands;

interface DemandRow {
  readonly flag: string;
  /**
   * For a number: its name in the help, and its largest allowed value. Absent for an on/off switch.
   */
  readonly value?: { readonly name: string; most(shape: Shape): number };
  readonly help: string;
  /** The value that asks for nothing. A larger one asks for more. */
  readonly none: number | false;
  /** Why a scheme cannot keep it, in words that follow the scheme's name. */
  readonly lack: string;
  /** The first format of strategy files that has its key. */
  readonly version: number;
}

/**
 * The table of demands. Flags, library options, strategy files, JSON, messages and deployments are
 * all derived from it.
 */
export const DEMANDS: Readonly<Record<Demand, DemandRow>> = {
  smallestCrowd: {
    flag: "--smallest-crowd",
    value: { name: "files", most: ({ M }: Shape): number => M },
    help: "hide every file among at least so many",
    none: 1,
    lack: "has no crowds",
    version: 2,
  },
  collude: {
    flag: "--collude",
    value: { name: "T", most: (): number => LIMITS.servers },
    help: "keep the budget against any T servers together",
    none: 1,
    lack: "lets two servers together learn its file",
    version: 2,
  },
  spare: {
    flag: "--spare",
    value: { name: "S", most: (): number => LIMITS.servers },
    help: "survive d dead and e lying servers in one round, if 2e + d ≤ S",
    none: 0,
    lack: "has no spare answers",
    version: 2,
  },
  repeatable: {
    flag: "--repeatable",
    help: "keep the budget over any number of retrievals of one file",
    none: false,
    lack: "has no crowds",
    version: 3,
  },
};

export const DEMAND_KEYS = Object.keys(DEMANDS) as Demand[];

export interface Setting extends Shape, Demands {
  /** The demands as they were given, for files and JSON to repeat. */
  readonly asked: Partial<Demands>;
  /** The file lengths of a packed store. Undefined where the files are equal, or padded to be. */
  readonly layout: Layout | undefined;
  /** Whether the files are a table's buckets. Its strategies are fixed (optimiser/table.ts), and repeatable. */
  readonly isTable: boolean;
  /** The store's field and N, and the code positions of the live servers. */
  readonly code: { readonly field: number; readonly N: number; readonly points: readonly number[] };
}

/** Picks the demands out of a larger object, such as a command's options. */
export const demandsIn = (given: Partial<Demands>): Partial<Demands> =>
  Object.fromEntries(DEMAND_KEYS.map((key) => [key, given[key]]));

/** The setting of a store with all its servers live. Checks each demand, and fills in the rest. */
export function settingFor(
  store: Dimensions & {
    readonly field?: number;
    readonly layout?: Layout;
    readonly isTable?: boolean;
  },
  given: Partial<Demands> = {},
): Setting {
  const { layout, isTable = false, field = layout?.field.order ?? DEFAULTS.field } = store;
  const shape = shapeOf(store);
  const demands = DEMAND_KEYS.map((key) => {
    const { flag, none, value } = DEMANDS[key];
    const asked = given[key] ?? none;
    if (value) requireInteger(flag, asked as number, Number(none), value.most(shape));
    else if (typeof asked !== "boolean")
      throw new InputError(`${key} must be true or false, got ${asked}`);
    return [key, asked];
  });
  return {
    ...shape,
    ...(Object.fromEntries(demands) as Demands),
    ...(isTable && { repeatable: true }),
    isTable,
    asked: demandsIn(given),
    layout: layout?.isPacked ? layout : undefined,
    code: { field, N: shape.N, points: range(shape.N) },
  };
}

/**
 * The setting when only the servers at these code positions are live. N′ shards of an MDS code form
 * an [N′, K] MDS code, so planning goes on with the smaller N. Each dead server uses up one spare
 * answer: with N = 7 and spare 2, six live servers leave spare 1. `collude` is never lowered,
 * because a fault must not weaken privacy.
 */
export const onServers = (setting: Setting, points: readonly number[]): Setting => ({
  ...setting,
  ...shapeOf({ ...setting, N: points.length }),
  spare: Math.max(0, setting.spare - (setting.N - points.length)),
  code: { ...setting.code, points },
});

/** A finished strategy cannot be planned again, so it must already have what is asked for. */
export function requireKept(asked: Partial<Demands>, own: Demands): void {
  const key = DEMAND_KEYS.find((one) => own[one] < (asked[one] ?? own[one]));
  if (!key) return;
  const { flag, value } = DEMANDS[key];
  const made = value ? `for ${flag} ${own[key]}, not ${asked[key]}` : `without ${flag}`;
  throw new InputError(`the strategy was made ${made}`, {
    advice: "make another, or give a budget instead",
  });
}
