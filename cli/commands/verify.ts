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

type Finding = { readonly shard: string } & (
  | { readonly ok: true; readonly index: number; readonly storeId: string }
  | { readonly ok: false; readonly error: string }
);

async function check(shard: string, isAlone: boolean): Promise<Finding> {
  try {
    const opened = await withProgress("checking", (update) => Shard.open(shard, update));
    opened.close();
    return { shard, ok: true, index: opened.index, storeId: opened.manifest.storeId };
  } catch (error) {
    // Among several, a folder that is gone is a finding; alone, it is a slip of the keyboard.
    if (isAlone && error instanceof InputError) throw error;
    return { shard, ok: false, error: messageOf(error) };
  }
}

/** A store's folder stands for all N of its shards, present or not. */
function shardsOf(folder: string): string[] {
  const found = expandStore(folder);
  const N = found.includes(folder)
    ? 0
    : (manifestIn(found[0]!)?.N ?? manifestIn(found.at(-1)!)?.N ?? 0);
  return [...new Set([...times(N, (at) => join(folder, shardFolderName(at + 1))), ...found])];
}

async function run(folders: readonly string[], flags: JsonFlag): Promise<void> {
  const all = folders.flatMap(shardsOf);
  const shards: Finding[] = [];
  for (const folder of all) shards.push(await check(folder, all.length === 1));
  const stores = new Set(
    shards.flatMap((finding) => (finding.ok ? [shortId(finding.storeId)] : [])),
  );
  const damaged = shards.filter(({ ok }) => !ok).map(({ shard }) => shard);
  const ok = damaged.length === 0 && stores.size === 1;
  report(flags.json, { ok, shards }, () =>
    shards.map((finding) =>
      finding.ok
        ? `ok      ${finding.shard}: shard ${finding.index} of store ${shortId(finding.storeId)}`
        : `FAILED  ${finding.error}`,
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
