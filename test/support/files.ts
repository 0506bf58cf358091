import { createHash } from "node:crypto";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Removed when the test ends, or whenever `later` says. */
export function tempFolder(later = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), "wpir-test-"));
  later(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Collects clean-ups for a `beforeAll`, which returns `undo`. */
export function cleanups() {
  const steps = [];
  const undo = async () => {
    for (const step of steps.reverse()) await step();
  };
  return { later: (step) => steps.push(step), undo };
}

/** Repeatable bytes that look random. */
export const noise = (length, label = "") =>
  length === 0
    ? Buffer.alloc(0)
    : createHash("shake128", { outputLength: length }).update(`${label}`).digest();

export function writeFiles(folder, files) {
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

/** Every file below a folder with its SHA-256, and every empty folder. */
export function snapshot(folder) {
  const digest = (path) => createHash("sha256").update(readFileSync(path)).digest("hex");
  const names = readdirSync(folder, { recursive: true }).sort();
  return Object.fromEntries(
    names.map((name) => [
      name,
      statSync(join(folder, name)).isFile() ? digest(join(folder, name)) : "folder",
    ]),
  );
}

export function flipByte(path, at = 0) {
  const bytes = readFileSync(path);
  bytes[at] ^= 1;
  writeFileSync(path, bytes);
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
