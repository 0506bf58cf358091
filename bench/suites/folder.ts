/**
 * Times `optimize`, `encode` and `get`, each as a whole process, on a folder of many short files
 * and a few long ones. The store is packed (no file is padded), with (N, K) = (5, 3), and the
 * budget is 3 bits. Ten times the files may take at most 12 times as long.
 */

import { randomBytes } from "node:crypto";
import { mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sum, times } from "../../shared/numbers.ts";
import {
  compared,
  medians,
  memoryProbe,
  node,
  scratchFolder,
  script,
  seconds,
  serverFlags,
  serveShard,
  showMs,
  type TableRow,
  underTimeMore,
  WPIR,
} from "../measure.ts";

/**
 * Writes M files of random bytes into 100 subfolders, and returns their total length. The sizes
 * follow a Pareto distribution, to imitate a real folder: file j, from 1, has 1000 · (M/j)^(1/1.2)
 * bytes. With M = 10,000, the first has 2.2 MB and the last 1,000 bytes.
 */
export function writeFolder(folder: string, M: number): number {
  const sizes = times(M, (at) => Math.round(1000 * (M / (at + 1)) ** (1 / 1.2)));
  const bytes = randomBytes(sizes[0]! + M);
  for (const [at, size] of sizes.entries()) {
    if (at < 100) mkdirSync(join(folder, `part-${at}`), { recursive: true });
    writeFileSync(join(folder, `part-${at % 100}`, `file-${at}`), bytes.subarray(at, at + size));
  }
  return sum(sizes);
}

/**
 * Four times in seconds; the peak memory of `get` in MiB; and a shard's size over 1/K of the
 * files'.
 */
type Figures = Record<"list" | "optimize" | "encode" | "get" | "peak" | "shard", number>;

async function measure(M: number): Promise<Figures> {
  const folder = scratchFolder();
  const [input, store, out] = ["in", "store", "out"].map((name) => join(folder.path, name)) as [
    string,
    string,
    string,
  ];
  const total = writeFolder(input, M);
  const [list, optimize, encode] = await medians(
    3,
    () => seconds(() => node(script("baselines/list-folder.js"), input)),
    () => seconds(() => node(WPIR, "optimize", input, "--leakage", 3)),
    () => {
      rmSync(store, { recursive: true, force: true });
      return seconds(() => node(WPIR, "encode", input, "--packed", "--out", store));
    },
  );
  const servers = await Promise.all(times(5, (at) => serveShard(store, at + 1)));
  const probe = memoryProbe(folder.path);
  const flags = ["--leakage", 3, "--out", out, ...serverFlags(servers.map(({ url }) => url))];
  const fetch = (): Promise<number> =>
    seconds(() => node(...probe.flags, WPIR, "get", `part-99/file-${M - 1}`, ...flags));
  // The first `get` fills the cache of manifests, so its time and its memory are discarded.
  await fetch();
  probe.peak();
  const [get] = await medians(7, fetch);
  const peak = probe.peak();
  await Promise.all(servers.map((server) => server.stop()));
  const shard = statSync(join(store, "shard-1/data.bin")).size / (total / 3);
  folder.remove();
  return { list, optimize, encode, get, peak, shard };
}

export async function* folder(): AsyncGenerator<TableRow> {
  const [small, large] = [await measure(10_000), await measure(100_000)];
  const { list, optimize, get, peak, shard } = large;
  yield underTimeMore("optimize DIR, 100,000 files, against listing them", optimize, list, 2);
  yield {
    work: "a packed shard's data, against the files over K",
    measured: `+${(100 * (shard - 1)).toFixed(3)}%`,
    target: "≤ 1%",
    met: shard <= 1.01,
  };
  yield {
    work: "get of 1 kB from 100,000 packed files, warm cache",
    measured: showMs(get),
    target: "< 1 s",
    met: get < 1,
  };
  yield {
    work: "its peak memory",
    measured: `${peak.toFixed(0)} MiB`,
    target: "< 300 MiB",
    met: peak < 300,
  };
  for (const command of ["optimize", "encode", "get"] as const) {
    yield compared(
      `${command}, 100,000 packed files against 10,000`,
      large[command],
      small[command],
      12,
    );
  }
}
