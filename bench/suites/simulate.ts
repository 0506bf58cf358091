/**
 * Retrievals a second in `wpir simulate` on stores of many files, and how the time of a retrieval grows
 * with their number. With `--baseline COMMIT`, that commit takes turns with this one.
 */
import { join } from "node:path";
import { showCount } from "../../shared/text.ts";
import { buildCommit, LAST_RELEASE } from "../baselines/commit.ts";
import {
  compared,
  medians,
  memoryProbe,
  node,
  scratchFolder,
  type TableRow,
  underMemory,
  WPIR,
  words,
} from "../measure.ts";
import { writeFolder } from "./folder.ts";

/** An older release. Against it, each case has a target of being several times as fast. */
const OLDER_RELEASE = "633c98b";

/** Retrievals a second by the run's own clock, which leaves out encoding. `flags` go to Node. */
async function speedOf(
  wpir: string,
  args: readonly string[],
  flags: readonly string[] = [],
): Promise<number> {
  const { stdout } = await node(...flags, wpir, "simulate", ...args, "--seed", 1, "--json");
  const { retrievals, measured } = JSON.parse(stdout);
  return retrievals / measured.seconds;
}

const show = (speed: number): string =>
  `${speed < 100 ? speed.toFixed(1) : showCount(Math.round(speed))}/s`;

export async function* simulate(commit?: string): AsyncGenerator<TableRow> {
  const old = commit === undefined ? undefined : buildCommit(commit);
  /**
   * `speedUp` is the target against `OLDER_RELEASE`. Only the two named commits have a target.
   */
  async function race(work: string, args: readonly string[], speedUp: number): Promise<TableRow> {
    if (!old) return { work, measured: show((await medians(3, () => speedOf(WPIR, args)))[0]) };
    const [ours, theirs] = await medians(
      3,
      () => speedOf(WPIR, args),
      () => speedOf(old.wpir, args),
    );
    const ratio = ours / theirs;
    const targets = { [OLDER_RELEASE]: speedUp, [LAST_RELEASE]: 0.9 };
    const least = Object.entries(targets).find(([hash]) => old.hash.startsWith(hash))?.[1];
    const goal = least !== undefined && { target: `≥ ${least}`, met: ratio >= least };
    return { work, measured: show(ours), baseline: show(theirs), ratio, ...goal };
  }
  const scratch = scratchFolder();
  const folder = join(scratch.path, "files");
  writeFolder(folder, 4500);
  yield await race(
    "simulate, 4,500 packed files, 3 bits",
    [folder, ...words("--packed --leakage 3 --retrievals 600")],
    3,
  );
  scratch.remove();
  const many = words("-M 100000 --file-size 1k --retrievals 40");
  yield await race("simulate, 100,000 files of 1 KiB", many, 6);
  const wide = words("-M 1000 -N 20 -K 17 --file-size 1k --leakage 3 --retrievals 400");
  yield await race("simulate, (1000, 20, 17), 1 KiB, 3 bits", wide, 5);

  const probed = scratchFolder();
  const probe = memoryProbe(probed.path);
  const speedWithFiles = (M: number): Promise<number> =>
    speedOf(WPIR, words(`-M ${M} --file-size 1k --retrievals 200 --concurrency 2`), probe.flags);
  const [small, large] = [await speedWithFiles(10_000), await speedWithFiles(100_000)];
  const peak = probe.peak();
  probed.remove();
  yield compared("a retrieval, 100,000 files against 10,000", 1 / large, 1 / small, 12);
  yield { work: "its client's peak memory", ...underMemory(peak) };
}
