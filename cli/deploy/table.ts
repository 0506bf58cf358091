/**
 * The deployment of a table, for `wpir deploy compose`. The table's file is mounted read-only, and the
 * flags that describe it are repeated inside the containers: to encode it, and for the client to hold
 * each lookup against it.
 */
import { basename, posix } from "node:path";
import { requireSendableLookup, requireTablePlannable } from "../../library/table-planning.ts";
import { type PlanOptions, sizingOf } from "../../services/table/plan.ts";
import { openTable } from "../../services/table/source.ts";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import { type Demands, settingFor } from "../../theory/strategy/setting.ts";
import { withProgress } from "../progress.ts";
import { type DeployedStore, FILES, givenFlags, literal } from "./plan.ts";
import { hostPath, isPipe } from "./rules.ts";

/** Reads a table's file through, so that a bad row is refused now, and not in a container's log. */
export async function deployedTable(
  options: PlanOptions & Partial<Demands>,
  budget: Budget,
): Promise<DeployedStore> {
  const { table: path, rows, key, columns, delimiter, encoding, ignoreCase, buckets } = options;
  if (path !== undefined && isPipe(path))
    throw new InputError(`a container cannot mount ${quote(path)}`, { advice: "give a file" });
  requireTablePlannable(options, budget);
  const { N, K, field } = sizingOf(options);
  if (buckets !== undefined)
    requireSendableLookup(settingFor({ M: buckets, N, K, field, isTable: true }, options), budget);
  const source = await openTable(options);
  if (path !== undefined)
    await withProgress("reading", (onProgress) => source.forEachRow(() => {}, onProgress));

  const texts = Object.entries({ key, columns: columns?.join(","), delimiter, encoding });
  const flags = givenFlags({
    rows,
    ...Object.fromEntries(texts.map(([name, text]) => [name, text && literal(text)])),
    "ignore-case": ignoreCase,
    buckets,
  });
  return {
    ...{ N, K, field, exclude: [], rules: [] },
    table: { flags, leakageBits: budget.amount },
    source: path && hostPath(path),
    // The file keeps its name, whose ending can say what format it has.
    sourceTarget: posix.join(FILES, basename(path ?? "")),
  };
}
