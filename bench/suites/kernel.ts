/**
 * The speed of the innermost loop of `encode`, which computes 2 parity blocks from 3 data blocks
 * over GF(256), on one thread. Our SIMD kernel is compared with Intel's C library ISA-L, and with
 * its plain twin, which does the same in JavaScript.
 */
import { execFileSync, spawnSync } from "node:child_process";
import { randomFillSync } from "node:crypto";
import { join } from "node:path";
import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import type { Field } from "../../shared/field/field.ts";
import { plainGf256 } from "../../shared/field/gf256.ts";
import { scratchBlocks, simdGf256 } from "../../shared/field/simd/gf256.ts";
import { medians, scratchFolder, script, seconds, showSpeed, type TableRow } from "../measure.ts";

/**
 * The length of each block in one full segment, which is what `encode` gives the kernel at a time.
 */
const LENGTH = 720_720;
const REPEATS = 250;

/** Bytes of data a second. Only the 3 data blocks count, and not the parity. */
const speed = (repeats: number, time: number): number => (3 * LENGTH * repeats) / time;

/**
 * `to` lists the positions in the code, from 0, whose blocks are computed from those at 0, 1 and 2.
 */
async function encodeWith(field: Field, repeats: number, to: number[] = [3, 4]): Promise<number> {
  const code = new ReedSolomon(field, 3);
  const blocks = scratchBlocks(5, LENGTH).map((block) => randomFillSync(block));
  const time = await seconds(() => {
    for (let turn = 0; turn < repeats; turn++)
      code.interpolate([0, 1, 2], blocks.slice(0, 3), to, blocks.slice(3));
  });
  return speed(repeats, time);
}

export async function* kernel(): AsyncGenerator<TableRow> {
  const folder = scratchFolder();
  const binary = join(folder.path, "isal");
  const hasIsal =
    spawnSync("cc", ["-O2", script("../../bench/baselines/isal.c"), "-lisal", "-o", binary])
      .status === 0;
  const [simd, general, plain, isal] = await medians(
    31,
    () => encodeWith(simdGf256, REPEATS),
    () => encodeWith(simdGf256, REPEATS, [4, 5]),
    () => encodeWith(plainGf256, REPEATS / 50),
    () => (hasIsal ? speed(REPEATS, Number(execFileSync(binary, [`${LENGTH}`, `${REPEATS}`]))) : 0),
  );
  folder.remove();
  const against = (name: string, baseline: number, least: number): TableRow => ({
    work: `(5, 3) encode kernel, against ${name}`,
    measured: showSpeed(simd),
    baseline: showSpeed(baseline),
    ratio: simd / baseline,
    target: `≥ ${least}`,
    met: simd / baseline >= least,
  });
  yield hasIsal
    ? against("ISA-L", isal, 0.3)
    : {
        work: "(5, 3) encode kernel, against ISA-L",
        measured: "skipped: needs cc and libisal-dev",
      };
  yield against("its plain twin", plain, 10);
  // At position 3 all three coefficients happen to be 1, so that block is a plain XOR and unusually
  // cheap. This row times positions 4 and 5, which both need multiplications.
  const reference = hasIsal ? { baseline: showSpeed(isal), ratio: general / isal } : {};
  yield {
    work: "the same kernel with no all-ones row",
    measured: showSpeed(general),
    ...reference,
  };
}
