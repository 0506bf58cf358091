/**
 * Builds another commit of this project from its own lockfile, so that a suite can time the two in
 * turns. Figures from separate runs cannot be compared, because the load on a machine changes.
 */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { script } from "../measure.ts";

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
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    execFileSync("tar", ["x"], { cwd: folder, input: git("archive", commit) });
    execFileSync("npm", ["ci", "--silent"], { cwd: folder, stdio: ["ignore", 2, 2] });
    writeFileSync(done, "");
  }
  return { hash: commit, wpir: join(folder, "dist/bin/wpir.js") };
}
