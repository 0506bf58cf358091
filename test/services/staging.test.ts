/** What reaches the disk when, and what a replaced shard keeps. */
import fs, { chmodSync, chownSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { basename, dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { encode } from "../../index.ts";
import { SHARD_FILES } from "../../services/store/format.ts";
import { repairShard } from "../../services/store/repair.ts";
import { tempFolder } from "../support/files.ts";

const inodesIn = (path) => [
  statSync(path).ino,
  ...(statSync(path).isDirectory() ? readdirSync(path) : []).flatMap((name) =>
    inodesIn(join(path, name)),
  ),
];

/** The syncs and renames of some work, in order. They go by inode, since a rename changes a path. */
async function stepsOf(work) {
  const steps = [];
  const { fsyncSync, renameSync } = fs;
  vi.spyOn(fs, "fsyncSync").mockImplementation((fd) => {
    fsyncSync(fd);
    steps.push({ synced: fs.fstatSync(fd).ino });
  });
  vi.spyOn(fs, "renameSync").mockImplementation((from, to) => {
    steps.push({ moved: inodesIn(from), into: statSync(dirname(to)).ino, name: basename(to) });
    renameSync(from, to);
  });
  syncBuiltinESMExports();
  try {
    await work();
    return steps;
  } finally {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  }
}

/** Returns the names that were renamed to, and all that was synced. */
async function expectSyncedRenames(work) {
  const steps = await stepsOf(work);
  const synced = (from, to) => steps.slice(from, to).map((step) => step.synced);
  for (const [at, { moved, into }] of steps.entries()) {
    if (!moved) continue;
    expect(synced(0, at)).toEqual(expect.arrayContaining(moved));
    expect(steps[at + 1]).toEqual({ synced: into });
  }
  return { names: steps.flatMap(({ name }) => name ?? []), synced: synced(0) };
}

test("all that is renamed is synced before, and its new folder after", async () => {
  const root = tempFolder();
  const out = join(root, "new/er/store");
  const made = await expectSyncedRenames(() => encode({ N: 3, K: 1, out }));
  expect(made.names).toEqual(["store"]);
  for (const folder of [root, join(root, "new")])
    expect(made.synced).toContain(statSync(folder).ino);

  const replaced = await expectSyncedRenames(() => encode({ N: 2, K: 1, out, force: true }));
  expect(replaced.names.map((name) => name === "shard.json")).toEqual([
    false,
    false,
    true,
    false,
    false,
    true,
  ]);
  expect(replaced.synced).toContain(statSync(out).ino);

  const options = { index: 2, out: join(root, "copy") };
  expect((await expectSyncedRenames(() => repairShard([out], options))).names).toEqual(["copy"]);
});

test("a folder keeps its setgid bit, and a replaced file its owner and mode", async () => {
  const out = join(tempFolder(), "store");
  mkdirSync(out);
  chmodSync(out, 0o2750);
  const [shard] = (await encode({ out })).shards;
  const paths = [out, shard, ...SHARD_FILES.map((name) => join(shard, name))];
  for (const path of paths.slice(2)) {
    if (process.getuid() === 0) chownSync(path, 1234, 1234);
    chmodSync(path, 0o640);
  }
  const access = () =>
    paths.map((path) => statSync(path)).map(({ mode, uid, gid }) => [mode, uid, gid]);
  const before = access();
  await encode({ M: 2, out, force: true });
  expect(access()).toEqual(before);
  expect(statSync(shard).mode & 0o2000).toBe(0o2000);
});
