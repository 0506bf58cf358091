/**
 * Under `ulimit -v`, address space that is only reserved counts as if it were used. Node reserves a
 * WebAssembly memory's maximum at once, or as much of it as is left, and aborts if it later runs out.
 */
import { readFileSync } from "node:fs";
import { attempt } from "../shared/errors.ts";

/** In bytes. Infinity where there is none, or where the system does not say, as only Linux does. */
export function addressSpaceLimit(): number {
  const limits = attempt(() => readFileSync("/proc/self/limits", "utf8")) ?? "";
  return Number(/^Max address space +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}
