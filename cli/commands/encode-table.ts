/** What `wpir encode` does and says when it is given a table. The work is done in services/table/. */
import { prepareStore, type WriteOptions } from "../../services/store/encode.ts";
import { encodeTable } from "../../services/table/encode.ts";
import { type PlanOptions, planTable, type TablePlan } from "../../services/table/plan.ts";
import { TABLE } from "../../shared/formats/layout.ts";
import { plural, quote, showBytes, showField } from "../../shared/text.ts";
import { withProgress } from "../progress.ts";
import { showWritten } from "../receipt.ts";
import { trapSignals } from "../signals.ts";
import { report } from "../terminal.ts";

const showCode = ({ rows, M, bucketBytes, N, K, field }: TablePlan): string =>
  `${plural(rows, "row")} in ${plural(M, "bucket")} of ${showBytes(bucketBytes)}, with a [${N}, ${K}] code over ${showField(field)}`;

/** All columns are named, however many there are, since any client can read them all. */
const showColumns = ({ rowFormat, columns, key, ignoreCase }: TablePlan): string =>
  `${rowFormat === "json" ? "every line whole, with the members" : "every column:"} ` +
  `${columns.map(quote).join(", ")}; the key is ${quote(key)}${ignoreCase ? ", in any case" : ""}`;

/** The keys that `--json` has with and without `--dry-run`. */
function figuresOf(plan: TablePlan): object {
  const { M, N, K, field, layout, rows, bucketBytes, rowFormat, columns, key, ignoreCase } = plan;
  const padding = 1 - plan.rowBytes / (M * layout.paddedBytes(0));
  return {
    ...{ M, N, K, field, packed: false, shardBytes: layout.shardBytes, padding, skipped: [] },
    ...{ rows, bucketBytes, rowFormat, columns, key, ignoreCase },
  };
}

interface Run {
  readonly dryRun?: boolean;
  readonly seed?: number;
  readonly json?: boolean;
}

export async function runTable(
  options: PlanOptions & Partial<WriteOptions>,
  { dryRun, seed, json }: Run,
): Promise<void> {
  const { out } = options;
  trapSignals();
  if (dryRun || out === undefined) {
    const plan = await withProgress("reading", (onProgress) =>
      planTable({ ...options, onProgress }, seed),
    );
    // This writes nothing. It gives the warnings that replacing the store at --out would give.
    if (out !== undefined)
      prepareStore({ ...plan, version: TABLE }, plan, { ...options, out, force: true });
    report(json, { dryRun: true, ...figuresOf(plan) }, () => [
      `would publish ${showColumns(plan)}`,
      `would encode ${showCode(plan)}, ${showBytes(plan.layout.shardBytes)} of data a shard; wrote nothing`,
    ]);
    return;
  }
  const { manifest, shards, plan } = await withProgress("encoding", (onProgress) =>
    encodeTable({ ...options, out, onProgress }, seed),
  );
  report(json, { storeId: manifest.storeId, ...figuresOf(plan), shards }, () => [
    `encoded ${showCode(plan)}`,
    `the store publishes ${showColumns(plan)}`,
    ...showWritten(manifest.storeId, shards, plan.layout.shardBytes),
  ]);
}
