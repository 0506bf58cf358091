/**
 * Times `encode` as a whole process, on CSV files whose rows have 32 bytes in two cells, at (N, K) =
 * (5, 3). Its memory must stay bounded, also when most rows have one key.
 */

import { appendFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { times } from "../../shared/numbers.ts";
import {
  compared,
  medians,
  memoryProbe,
  node,
  scratchFolder,
  script,
  seconds,
  type TableRow,
  WPIR,
} from "../measure.ts";

const ROWS_PER_WRITE = 100_000;

function writeTable(path: string, rows: number, keyOf: (row: number) => string): string {
  const lineOf = (row: number): string =>
    `${keyOf(row).padEnd(12, "x")},${String(row).padStart(20, "0")}\n`;
  writeFileSync(path, "key,value\n");
  for (let first = 0; first < rows; first += ROWS_PER_WRITE)
    appendFileSync(path, times(ROWS_PER_WRITE, (at) => lineOf(first + at)).join(""));
  return path;
}

export async function* table(): AsyncGenerator<TableRow> {
  const folder = scratchFolder();
  const store = join(folder.path, "store");
  const probe = memoryProbe(folder.path);
  function encode(path: string): Promise<number> {
    rmSync(store, { recursive: true, force: true });
    return seconds(() =>
      node(...probe.flags, WPIR, "encode", path, "--key", "key", "--out", store),
    );
  }
  function bounded(work: string): TableRow {
    const peak = probe.peak();
    return { work, measured: `${peak.toFixed(0)} MiB`, target: "< 400 MiB", met: peak < 400 };
  }

  const small = writeTable(join(folder.path, "small.csv"), 1e6, (row) => `key${row}`);
  const large = writeTable(join(folder.path, "large.csv"), 1e7, (row) => `key${row}`);
  const [baseline, largeTime, smallTime] = await medians(
    3,
    () => seconds(() => node(script("baselines/hash-keys.js"), large)),
    () => encode(large),
    () => encode(small),
  );
  yield compared(
    "encode of 10^7 rows, against parsing them and hashing their keys",
    largeTime,
    baseline,
    4,
  );
  yield bounded("its peak memory");
  yield compared("encode, 10^7 rows against 10^6", largeTime, smallTime, 12);

  await encode(writeTable(large, 1e7, (row) => (row % 10 > 0 ? "unknown" : `key${row}`)));
  yield bounded("peak memory of encode, 10^7 rows of which 9 in 10 have one key");
  folder.remove();
}
