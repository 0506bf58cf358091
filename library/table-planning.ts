/**
 * Planning for a table, for `optimise` and `wpir optimize`. The table is read once, as `encode` would
 * read it, to learn how full its buckets are, and no store is written. The strategy is for the store
 * that `encode` makes with the same options. Beside it stands a *ladder*: what a lookup costs at every
 * other budget.
 */

import { requireSendableCrowd } from "../client/retrieval/refusals.ts";
import { bucketBytesFor, chooseBuckets } from "../services/table/bucket-count.ts";
import { type PlanOptions, planTable, sizingOf, type TablePlan } from "../services/table/plan.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError } from "../shared/errors.ts";
import { PREFIX_BITS } from "../shared/formats/bucket.ts";
import { createTableManifest } from "../shared/formats/table-manifest.ts";
import { lineOf } from "../shared/line.ts";
import { range } from "../shared/numbers.ts";
import { realise } from "../theory/optimiser/recipe.ts";
import { requireFitForTable, tableCrowdOf, tableRecipe } from "../theory/optimiser/table.ts";
import { type TableCost, tableCosts } from "../theory/optimiser/table-costs.ts";
import type { Budget } from "../theory/strategy/budget.ts";
import { type Demands, demandsIn, type Setting, settingFor } from "../theory/strategy/setting.ts";
import { secondsFor } from "../theory/strategy/time.ts";
import type { PlannedStore, TableFigures } from "./planning.ts";

type Options = PlanOptions &
  Partial<Demands> & { readonly scheme?: string; readonly link?: string };

function ladderOf(plan: TablePlan, options: Options): TableFigures["ladder"] {
  const line = options.link === undefined ? undefined : lineOf(options.link);
  return range(PREFIX_BITS + 1).flatMap((bits) => {
    const M = chooseBuckets(plan.fullest, { ...plan, buckets: options.buckets, leakageBits: bits });
    // With fewer buckets there are not so many bits to reveal, and an earlier line says it all.
    if (M < 2 ** bits) return [];
    const table = { ...plan, M, bucketBytes: bucketBytesFor(plan.fullest, M) };
    const [cost] = tableCosts(table, demandsIn(options), [bits]) as [TableCost];
    const traffic = { requests: plan.N, up: cost.uploadBytes, down: cost.downloadBytes };
    return [{ ...cost, ...(line && { seconds: secondsFor(line, traffic) }) }];
  });
}

/** Only its length is used, which the root's value does not change. */
const manifestOf = (plan: TablePlan): string =>
  JSON.stringify(createTableManifest({ ...plan, root: "0".repeat(64) }));

/** A table can take minutes to read, so this first refuses any mistake in the other options. */
export function requireTablePlannable(options: Options, budget: Budget): void {
  requireFitForTable(options.scheme ?? DEFAULTS.scheme, budget, options);
  if (options.link !== undefined) lineOf(options.link);
  // Whether the code can meet the demands does not depend on the rows, so an empty table will tell.
  tableCosts({ ...sizingOf(options), M: 1, bucketBytes: 1 }, demandsIn(options));
}

/** Refuses a budget at which the client would refuse every lookup, since its query is too long. */
export function requireSendableLookup(setting: Setting, budget: Budget): void {
  const strategy = realise(tableRecipe(DEFAULTS.scheme, setting, budget));
  requireSendableCrowd(setting, strategy.form, tableCrowdOf(strategy));
}

/** Reads the table, and describes the store that `encode` would make of it for this budget. */
export async function plannedTableOf(options: Options, budget: Budget): Promise<PlannedStore> {
  requireTablePlannable(options, budget);
  const plan = await planTable({ ...options, leakageBits: budget.amount });
  const { M, N, K, field, layout, rows, bucketBytes } = plan;
  const tableBytes = plan.inputBytes;
  const setting = settingFor({ M, N, K, field, isTable: true }, options);
  try {
    requireSendableLookup(setting, budget);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The ladder is still worth showing, since it is where the user finds a budget that fits.
    options.onWarning?.(`lookup would refuse this budget: ${error.message}`);
  }
  return {
    setting,
    layout,
    plain: { oneBytes: plan.rowBytes / Math.max(1, rows), allBytes: tableBytes },
    manifestBytes: Buffer.byteLength(manifestOf(plan)),
    table: {
      ...{ rows, bucketBytes, tableBytes },
      storeBytes: N * layout.shardBytes,
      ladder: ladderOf(plan, options),
    },
  };
}
