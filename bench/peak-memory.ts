/** Preloaded with --import. At exit, appends the process's peak resident KiB to the file in its URL. */
import { appendFileSync } from "node:fs";

const log = new URL(import.meta.url).searchParams.get("log")!;
process.on("exit", () => appendFileSync(log, `${process.resourceUsage().maxRSS}\n`));
