/**
 * `wpir repair` rebuilds one lost or damaged shard from K others on this machine. That is possible
 * because any K shards of an MDS code determine the rest. The work is in services/store/repair.ts.
 */
import type { Command } from "commander";
import { type RepairOptions, repairShard } from "../../services/store/repair.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

type Flags = Pick<RepairOptions, "index" | "out" | "force"> & JsonFlag;

async function run(folders: readonly string[], { index, out, force, json }: Flags): Promise<void> {
  trapSignals();
  const onSkip = (reason: string): void => warn(`${reason}; not using it`);
  const { storeId, sources } = await withProgress("repairing", (onProgress) =>
    repairShard(folders, { index, out, force, onProgress, onSkip }),
  );
  report(json, { index, out, storeId, sources }, () => [
    `rebuilt shard ${index} in ${out} from shards ${sources.join(", ")}`,
  ]);
}

export function define(command: Command): void {
  command
    .argument("<shard...>", "K or more undamaged shards, or their store's folder")
    .optionsGroup("Output:")
    .requiredOption("--index <index>", "the shard to rebuild, from 1", wholeNumber)
    .requiredOption("--out <dir>", "the new shard's folder")
    .option("--force", "replace a different shard");
  addJsonAndExamples(
    command,
    "repair store/shard-1 store/shard-3 store/shard-4 --index 2 --out store/shard-2",
  ).action(run);
}
