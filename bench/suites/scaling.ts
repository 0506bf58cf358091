/**
 * Checks that the time of `encode` and `get` grows about linearly: with ten times as many files, or
 * files ten times as long, each may take at most 12 times as long. They run as whole processes, at
 * (N, K) = (5, 3).
 */

import { rmSync } from "node:fs";
import { join } from "node:path";
import { times } from "../../shared/numbers.ts";
import {
  compared,
  medians,
  node,
  scratchFolder,
  seconds,
  serverFlags,
  serveShard,
  type TableRow,
  WPIR,
  words,
} from "../measure.ts";

async function timeStore(M: number, size: string): Promise<{ encode: number; get: number }> {
  const folder = scratchFolder();
  const [store, out] = [join(folder.path, "store"), join(folder.path, "file")];
  const [encode] = await medians(3, () => {
    rmSync(store, { recursive: true, force: true });
    return seconds(() => node(WPIR, ...words(`encode -M ${M} --file-size ${size} --out`), store));
  });
  const servers = await Promise.all(times(5, (at) => serveShard(store, at + 1)));
  const flags = serverFlags(servers.map(({ url }) => url));
  const [get] = await medians(5, () => {
    rmSync(out, { force: true });
    return seconds(() => node(WPIR, "get", `file-${M}`, "--out", out, ...flags));
  });
  await Promise.all(servers.map((server) => server.stop()));
  folder.remove();
  return { encode, get };
}

export async function* scaling(): AsyncGenerator<TableRow> {
  const steps = [
    [
      "100,000 files of 1 KiB against 10,000",
      await timeStore(10_000, "1k"),
      await timeStore(100_000, "1k"),
    ],
    [
      "4 files of 160 MiB against 16 MiB",
      await timeStore(4, "16MiB"),
      await timeStore(4, "160MiB"),
    ],
  ] as const;
  for (const [name, small, large] of steps) {
    for (const command of ["encode", "get"] as const) {
      yield compared(`${command}, ${name}`, large[command], small[command], 12);
    }
  }
}
