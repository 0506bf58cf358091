// `npm run build`: runs compile.mjs, unless neither the source nor dist/ has changed since the last
// build. dist/.built holds their digest from that time. This file is JavaScript because it runs
// before anything is compiled.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";

const STAMP = "dist/.built";
const SOURCES = JSON.parse(readFileSync("tsconfig.json", "utf8")).include;

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesIn(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesIn(`${path}/${name}`));
}

/**
 * A digest of all that goes into the build and comes out of it. It reads contents and not dates,
 * since a checkout or a copy can leave a changed file with an older date.
 * @returns {string}
 */
function fingerprint() {
  const digest = createHash("sha256");
  const paths = [...SOURCES, "tsconfig.json", "package.json", "package-lock.json", "dist"];
  for (const path of paths.flatMap(filesIn).filter((file) => file !== STAMP))
    digest.update(`\0${path}\0`).update(readFileSync(path));
  return digest.digest("hex");
}

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== fingerprint()) {
  await import("./compile.mjs");
  writeFileSync(STAMP, fingerprint());
}
