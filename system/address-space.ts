/**
 * Reads this process's limit on address space (`ulimit -v`), so that callers can avoid loading
 * WebAssembly that would not fit.
 *
 * Address space that is only reserved counts against that limit as if it were in use. Node reserves
 * the maximum size of a WebAssembly memory at once, or as much of it as is left, and then aborts
 * the whole process if a later allocation finds none.
 */

import { readFileSync } from "node:fs";
import { attempt } from "../shared/errors.ts";

/**
 * The limit in bytes. Infinity if there is none, or if the system is not Linux and so does not say.
 */
export function addressSpaceLimit(): number {
  const limits = attempt(() => readFileSync("/proc/self/limits", "utf8")) ?? "";
  return Number(/^Max address space +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}
