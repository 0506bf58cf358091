/** Temporary files that cannot be left behind, not even by SIGKILL. */

import { randomBytes } from "node:crypto";
import { openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/**
 * Opens a temporary file and removes its name at once. The system then frees it when it is closed,
 * even if the process is killed. `suffix` says what it holds, to someone who lists the open files.
 */
export function openNameless(suffix: string): number {
  const path = join(tmpdir(), `.wpir-${randomBytes(6).toString("hex")}.${suffix}`);
  const fd = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return fd;
}
