/**
 * How fast a server computes an answer, with no network, from a shard that the system has cached in
 * memory. An answer must read every byte that it sums, so the baseline is a plain copy of as many
 * bytes. A linear answer also multiplies, so its baseline is the field's multiply-add kernel.
 */

import { join } from "node:path";
import { answer as answerOf } from "../../protocol/steps.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { Shard } from "../../services/store/shard.ts";
import { generateFiles } from "../../services/store/source.ts";
import { scratchBlocks, simdGf256 } from "../../shared/field/simd/gf256.ts";
import { readDiagonal, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { formFor, fromMatrix, matrixOf } from "../../shared/formats/query.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { NO_LEAKAGE } from "../../theory/strategy/budget.ts";
import { sample } from "../../theory/strategy/sampler.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { medians, scratchFolder, seconds, showSpeed, type TableRow } from "../measure.ts";

const SHARD_BYTES = 256 * MiB;
const M = 16;

/** With many short files, the fixed work for each file matters as much as summing its bytes. */
async function overShortFiles(): Promise<TableRow> {
  const folder = scratchFolder();
  const setting = settingFor({ M: 100_000, N: 5, K: 3 });
  const out = join(folder.path, "store");
  const { files } = generateFiles(setting.M, KiB);
  const { shards } = await encodeStore(files, { N: 5, K: 3, field: 256, only: 4, out });
  const shard = await Shard.open(shards[0]!);
  const { strategy } = await choose("auto", setting, NO_LEAKAGE);
  const body = writeDiagonal(sample(strategy, 0, seededRandom(1))[3]!, setting.M)!;
  const query = readDiagonal(body, setting.M);
  // A file has 2 stripes at (5, 3), so the entries 0 and 1 name a stripe, and others are dummies.
  const named = matrixOf(query, setting.M).flatMap((row) => row.filter((entry) => entry < 2));
  const bytes = named.length * shard.layout.rowBytes(0, 2);
  const [source, target] = [Buffer.alloc(bytes, 1), Buffer.alloc(bytes, 2)];
  const [time, copy] = await medians(
    41,
    () =>
      seconds(() => {
        for (const _ of answerOf(shard, query).chunks);
      }),
    () => seconds(() => source.copy(target)),
  );
  shard.close();
  folder.remove();
  const [work, ratio] = ["answer over 100,000 files of 1 KiB", copy / time];
  const [measured, baseline] = [showSpeed(bytes / time), showSpeed(bytes / copy)];
  return { work, measured, baseline, ratio, target: "≥ 0.3", met: ratio >= 0.3 };
}

export async function* answer(): AsyncGenerator<TableRow> {
  yield await overShortFiles();
  const folder = scratchFolder();
  const { files } = generateFiles(M, (3 * SHARD_BYTES) / M);
  const { shards } = await encodeStore(files, {
    N: 5,
    K: 3,
    field: 256,
    only: 4,
    out: join(folder.path, "store"),
  });
  const shard = await Shard.open(shards[0]!);
  // Over its three rows, this query names both stripes of every file (0 and 1; 2 is a dummy). That
  // is the most that a zero-leakage query at (5, 3) can name, and it reads the whole shard.
  const query = times(3, (row) => times(M, (file) => (row + file) % 3));
  // A linear query as --collude 2 sends at (5, 3): three rows, with one coefficient for each file.
  // The coefficients are arbitrary, but none is 0 or 1. The baseline applies them to blocks that
  // are small enough to stay in the processor's cache.
  const rows = times(3, (row) => times(M, (file) => 2 + 7 * file + 60 * row));
  const linear = fromMatrix(rows, { kind: "linear", stripes: 1, outside: 256 }, M);
  const blocks = scratchBlocks(M + 3, 32 * KiB);
  const [source, target] = [Buffer.alloc(SHARD_BYTES, 1), Buffer.alloc(SHARD_BYTES, 2)];
  const [time, copy, linearTime, kernel] = await medians(
    15,
    () =>
      seconds(() => {
        for (const _ of answerOf(shard, fromMatrix(query, formFor(2, 5), M)).chunks);
      }),
    () => seconds(() => source.copy(target)),
    () =>
      seconds(() => {
        for (const _ of answerOf(shard, linear).chunks);
      }),
    () =>
      seconds(() => {
        for (let done = 0; done < SHARD_BYTES; done += M * 32 * KiB)
          simdGf256.combine(rows, blocks.slice(0, M), blocks.slice(M));
      }),
  );
  shard.close();
  folder.remove();
  const ratio = copy / time;
  yield {
    work: "answer over a 256 MiB shard",
    measured: showSpeed(SHARD_BYTES / time),
    baseline: showSpeed(SHARD_BYTES / copy),
    ratio,
    target: "≥ 0.5",
    met: ratio >= 0.5,
  };
  yield {
    work: "linear answer of three rows, against the multiply-add kernel",
    measured: showSpeed(SHARD_BYTES / linearTime),
    baseline: showSpeed(SHARD_BYTES / kernel),
    ratio: kernel / linearTime,
    target: "≥ 0.7",
    met: kernel / linearTime >= 0.7,
  };
}
