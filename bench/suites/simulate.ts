/** Retrievals a second in `wpir simulate` on many files, against another commit. */
import { join } from "node:path";
import { showCount } from "../../shared/text.ts";
import { buildCommit } from "../baselines/commit.ts";
import { medians, node, type Result, scratchFolder, WPIR, words } from "../measure.ts";
import { writeFolder } from "./folder.ts";

/** The targets are against this one. */
export const RELEASED = "633c98b";

async function speedOf(wpir: string, args: readonly string[]): Promise<number> {
  const { stdout } = await node(wpir, "simulate", ...args, "--seed", 1, "--json");
  const { retrievals, measured } = JSON.parse(stdout);
  return retrievals / measured.seconds;
}

const show = (speed: number): string =>
  `${speed < 100 ? speed.toFixed(1) : showCount(Math.round(speed))}/s`;

export async function* simulate(commit: string): AsyncGenerator<Result> {
  const old = buildCommit(commit);
  async function race(work: string, args: readonly string[], least: number): Promise<Result> {
    const [ours, theirs] = await medians(
      3,
      () => speedOf(WPIR, args),
      () => speedOf(old, args),
    );
    const ratio = ours / theirs;
    const goal = commit === RELEASED && { target: `≥ ${least}`, met: ratio >= least };
    return { work, measured: show(ours), baseline: show(theirs), ratio, ...goal };
  }
  const scratch = scratchFolder();
  const folder = join(scratch.path, "files");
  writeFolder(folder, 4500);
  yield await race(
    "simulate, 4,500 packed files, 3 bits",
    [folder, ...words("--packed --leakage 3")],
    2,
  );
  scratch.remove();
}
