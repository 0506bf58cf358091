/**
 * `wpir verify` checks every byte of some shards on this machine, and that they all belong to one
 * store. It changes nothing, and exits 1 if a shard is damaged or missing, or the stores differ.
 */
import { join } from "node:path";
import type { Command } from "commander";
import { expandStore, shardFolderName } from "../../services/store/format.ts";
import { manifestIn } from "../../services/store/overwrite.ts";
import { Shard } from "../../services/store/shard.ts";
import { InputError, messageOf } from "../../shared/errors.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import { times } from "../../shared/numbers.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { withProgress } from "../progress.ts";
import { complain, report } from "../terminal.ts";

type ShardStatus = { readonly shard: string } & (
  | { readonly ok: true; readonly index: number; readonly storeId: string }
  | { readonly ok: false; readonly error: string }
);

/** Opening a shard checks all of its data, as it does when a server starts. */
async function check(shard: string, isOnlyShard: boolean): Promise<ShardStatus> {
  try {
    const opened = await withProgress("checking", (update) => Shard.open(shard, update));
    opened.close();
    return { shard, ok: true, index: opened.index, storeId: opened.manifest.storeId };
  } catch (error) {
    // Among several shards, a missing folder is reported as a lost shard. If it is the only one
    // that was named, the path is more likely mistyped, so it is refused as bad input.
    if (isOnlyShard && error instanceof InputError) throw error;
    return { shard, ok: false, error: messageOf(error) };
  }
}

/**
 * The shard folders that an argument stands for. A shard's folder stands for itself. A store's
 * folder stands for all N of its shards, also those that are missing, so that they get reported.
 */
function shardsOf(folder: string): string[] {
  const found = expandStore(folder);
  const N = found.includes(folder)
    ? 0
    : (manifestIn(found[0]!)?.N ?? manifestIn(found.at(-1)!)?.N ?? 0);
  return [...new Set([...times(N, (at) => join(folder, shardFolderName(at + 1))), ...found])];
}

async function run(folders: readonly string[], flags: JsonFlag): Promise<void> {
  const all = folders.flatMap(shardsOf);
  const shards: ShardStatus[] = [];
  for (const folder of all) shards.push(await check(folder, all.length === 1));
  const stores = new Set(shards.flatMap((status) => (status.ok ? [shortId(status.storeId)] : [])));
  const damaged = shards.filter(({ ok }) => !ok).map(({ shard }) => shard);
  const ok = damaged.length === 0 && stores.size === 1;
  report(flags.json, { ok, shards }, () =>
    shards.map((status) =>
      status.ok
        ? `ok      ${status.shard}: shard ${status.index} of store ${shortId(status.storeId)}`
        : `FAILED  ${status.error}`,
    ),
  );
  if (damaged.length > 0) complain(`not sound: ${damaged.join(", ")}; see wpir repair`);
  if (stores.size > 1) complain(`the shards belong to different stores: ${[...stores].join(", ")}`);
  if (!ok) process.exitCode = 1;
}

export function define(command: Command): void {
  command.argument("<shard...>", "shard folders, or a store's folder");
  addJsonAndExamples(command, "verify store/shard-1 store/shard-2").action(run);
}
