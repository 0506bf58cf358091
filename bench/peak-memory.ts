/**
 * Preloaded with --import. At exit, appends the process's peak resident KiB to the file in its URL.
 * It asks Linux, since `resourceUsage` starts from the peak of the parent process.
 */
import { appendFileSync, readFileSync } from "node:fs";

const log = new URL(import.meta.url).searchParams.get("log")!;
process.on("exit", () => {
  appendFileSync(log, `${/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]}\n`);
});
