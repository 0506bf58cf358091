/**
 * Builds another commit of this project from its own lockfile, so that a suite can time the two in
 * turns. Figures from separate runs cannot be compared, because the load on a machine changes.
 */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder, script } from "../measure.ts";

const ROOT = script("../..");

/** Against this commit, `get` and `simulate` have the target of being at most a tenth slower. */
export const LAST_RELEASE = "b6ca108";

export interface BuiltCommit {
  /** The full hash, so that a target applies however the commit was named. */
  readonly hash: string;
  /** The path of the script that is this commit's `wpir` command. */
  readonly wpir: string;
}

/** `name` is anything that git reads as a commit. The build is kept, so only the first call is slow. */
export function buildCommit(name: string): BuiltCommit {
  const git = (...args: string[]): Buffer =>
    execFileSync("git", args, { cwd: ROOT, maxBuffer: 2 ** 28 });
  const commit = git("rev-parse", "--verify", `${name}^{commit}`).toString().trim();
  const folder = join(ROOT, "node_modules/.cache/baselines", commit);
  const done = join(folder, ".built");
  if (!existsSync(done)) {
    // Below node_modules, tsc does not find the source of `#runtime`, so the build is made elsewhere.
    const scratch = scratchFolder();
    execFileSync("tar", ["x"], { cwd: scratch.path, input: git("archive", commit) });
    execFileSync("npm", ["ci", "--silent"], { cwd: scratch.path, stdio: ["ignore", 2, 2] });
    rmSync(folder, { recursive: true, force: true });
    cpSync(scratch.path, folder, { recursive: true, verbatimSymlinks: true });
    scratch.remove();
    writeFileSync(done, "");
  }
  return { hash: commit, wpir: join(folder, "dist/bin/wpir.js") };
}
