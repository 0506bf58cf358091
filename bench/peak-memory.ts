/**
 * Loaded into a measured process with Node's --import; see `memoryProbe` in measure.ts. At exit, it
 * appends the process's peak resident memory, in KiB, to the file named by `?log=` in its own URL.
 * It reads the figure from Linux's /proc, because the one from `process.resourceUsage` starts at
 * the peak of the parent process.
 */
import { appendFileSync, readFileSync } from "node:fs";

const log = new URL(import.meta.url).searchParams.get("log")!;
process.on("exit", () => {
  appendFileSync(log, `${/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]}\n`);
});
