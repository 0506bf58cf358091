import { execFileSync } from "node:child_process";
import { type Browser, chromium } from "playwright-core";

/** The one named by CHROMIUM, or else the one on the PATH. */
export function launchChromium(): Promise<Browser> {
  const executablePath =
    process.env.CHROMIUM ?? `${execFileSync("sh", ["-c", "command -v chromium"])}`.trim();
  return chromium.launch({ executablePath });
}
