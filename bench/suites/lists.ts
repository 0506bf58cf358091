/**
 * Times `get --into`, which retrieves a list of files in one round, against one `get` for each file
 * and against a shorter list. It also checks that fetching every file downloads little more than
 * their bytes. The store is the packed folder of folder.ts at (N, K) = (5, 3), and each time is
 * that of a whole process.
 */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { times } from "../../shared/numbers.ts";
import {
  compared,
  medians,
  memoryProbe,
  node,
  scratchFolder,
  seconds,
  serverFlags,
  serveShard,
  type TableRow,
  underMemory,
  WPIR,
} from "../measure.ts";
import { writeFolder } from "./folder.ts";

export async function* lists(): AsyncGenerator<TableRow> {
  const scratch = scratchFolder();
  const probe = memoryProbe(scratch.path);
  const [input, store, into] = ["in", "store", "out"].map((name) => join(scratch.path, name));
  const M = 4500;
  const bytes = writeFolder(input!, M);
  await node(WPIR, "encode", input!, "--packed", "--out", store!);
  const servers = await Promise.all(times(5, (at) => serveShard(store!, at + 1)));
  const flags = ["--leakage", "3", "--json", ...serverFlags(servers.map(({ url }) => url))];
  const smallest = (count: number): string[] =>
    times(count, (at) => `part-${(M - 1 - at) % 100}/file-${M - 1 - at}`);
  async function getAll(
    names: readonly string[],
    ...nodeFlags: string[]
  ): Promise<{ wireBytes: number }> {
    rmSync(into!, { recursive: true, force: true });
    return JSON.parse(
      (await node(...nodeFlags, WPIR, "get", ...names, "--into", into!, ...flags)).stdout,
    );
  }

  // This run is not timed. It fills the cache of manifests.
  await getAll(smallest(1));
  const loop = await seconds(async () => {
    for (const name of smallest(100))
      await node(WPIR, "get", name, "--out", join(into!, "one"), ...flags);
  });
  const [hundred, thousand] = await medians(
    3,
    () => seconds(() => getAll(smallest(100))),
    () => seconds(() => getAll(smallest(1000))),
  );
  yield compared("get of 100 small files, against 100 runs", hundred, loop, 0.1);
  yield compared("get of 1,000 small files, against 100", thousand, hundred, 12);
  const ratio = (await getAll(["/"], ...probe.flags)).wireBytes / bytes;
  yield {
    work: "get / of 4,500 files: download over their bytes",
    measured: ratio.toFixed(3),
    target: "≤ 1.1",
    met: ratio <= 1.1,
  };
  yield { work: "its peak memory", ...underMemory(probe.peak()) };
  await Promise.all(servers.map((server) => server.stop()));
  scratch.remove();
}
