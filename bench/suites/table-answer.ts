/**
 * How fast a server answers a lookup in a table of 2^22 rows of 256 bytes, with no network, from a
 * shard that it holds in memory. At 0 bits the crowd is the whole table, so the baseline is a plain
 * copy of the shard. At 8 bits the crowd is a 256th of it, and the baseline is the answer at 0 bits.
 */

import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { answer } from "../../protocol/steps.ts";
import { MemoryBudget } from "../../services/store/memory.ts";
import { Shard } from "../../services/store/shard.ts";
import { encodeTable } from "../../services/table/encode.ts";
import { readDiagonal, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { sample } from "../../theory/strategy/sampler.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { compared, medians, scratchFolder, seconds, showMs, type TableRow } from "../measure.ts";

const ROWS = 2 ** 22;
const ROW_BYTES = 256;
const KEY_BYTES = 16;
const ROWS_AT_ONCE = 2 ** 14;
const CODE = { N: 5, K: 3 };

/** Writes a CSV file with no header. The time of a sum does not depend on what the values are. */
function writeTable(path: string): void {
  const value = "v".repeat(ROW_BYTES - KEY_BYTES);
  for (let first = 0; first < ROWS; first += ROWS_AT_ONCE) {
    const keys = times(ROWS_AT_ONCE, (at) => String(first + at).padStart(KEY_BYTES, "0"));
    appendFileSync(path, keys.map((key) => `${key},${value}\n`).join(""));
  }
}

/**
 * A measurement of one answer at a budget. Each run draws a new query for a random bucket, so that a
 * small crowd is not still in the processor's cache from the run before.
 */
async function answersAt(shard: Shard, bits: number): Promise<() => Promise<number>> {
  const { M } = shard.manifest;
  const setting = settingFor({ M, ...CODE, isTable: true });
  const { strategy } = await choose("auto", setting, { kind: "leakageBits", amount: bits });
  const random = seededRandom(bits);
  return (): Promise<number> => {
    const drawn = sample(strategy, random.int(M), random)[shard.index - 1]!;
    const query = readDiagonal(writeDiagonal(drawn, M)!, M);
    return seconds(() => {
      for (const _ of answer(shard, query).chunks);
    });
  };
}

export async function* tableAnswer(): AsyncGenerator<TableRow> {
  const folder = scratchFolder();
  const [table, out] = [join(folder.path, "table.csv"), join(folder.path, "store")];
  writeTable(table);
  const columns = ["key", "value"];
  const { shards } = await encodeTable({ table, columns, ...CODE, only: 4, out, temporary: true });
  const shard = await Shard.open(shards[0]!, undefined, new MemoryBudget(Infinity));
  const { held } = shard;
  if (!held) throw new Error("the table's shard could not be held in memory");
  const target = Buffer.alloc(held.data.length, 1);
  const [atZero, copy, atEight] = await medians(
    41,
    await answersAt(shard, 0),
    () => seconds(() => target.set(held.data)),
    await answersAt(shard, 8),
  );
  shard.close();
  folder.remove();
  const work = "answer at 0 bits over 2^22 rows of 256 B, against a copy of its shard";
  yield compared(work, atZero, copy, 1.1);
  yield {
    work: "the same at 8 bits, in times faster than at 0 bits",
    measured: `${(1000 * atEight).toFixed(2)} ms`,
    baseline: showMs(atZero),
    ratio: atZero / atEight,
    target: "≥ 100",
    met: atZero / atEight >= 100,
  };
}
