/** Another commit of this project, built from its own lockfile, to time against. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { script } from "../measure.ts";

const ROOT = script("../..");

/** The path of its `wpir`. The build is kept, so only the first call for a commit is slow. */
export function buildCommit(name: string): string {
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
  return join(folder, "dist/bin/wpir.js");
}
