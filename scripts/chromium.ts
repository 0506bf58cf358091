/**
 * Starts Chromium, and opens the page of `wpir live` in it, for the benchmark, the browser tests
 * and the figures in the docs.
 */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { type Browser, chromium, type Page } from "playwright-core";
import { inPackage } from "../simulator/cluster/server-process.ts";
import { deferCleanup } from "../system/cleanup.ts";

/** The one named by CHROMIUM, or else the one on the PATH. */
export function launchChromium(): Promise<Browser> {
  const executablePath =
    process.env.CHROMIUM ?? `${execFileSync("sh", ["-c", "command -v chromium"])}`.trim();
  return chromium.launch({ executablePath });
}

/** A running `wpir live` command. */
export interface LiveProcess {
  readonly pid: number;
  stop(): Promise<void>;
}

/** Starts `wpir live`, and returns once the first chapter is shown. */
export async function openLive(page: Page): Promise<LiveProcess> {
  const child = spawn(process.execPath, [inPackage("dist/bin/wpir.js"), "live", "--no-open"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exit = once(child, "exit");
  const stop = deferCleanup(async () => {
    child.kill("SIGINT");
    await exit;
  });
  const [output] = await once(child.stdout, "data");
  await page.goto(/http\S+/.exec(`${output}`)![0]);
  await page.waitForFunction(() => document.querySelector("main"));
  return { pid: child.pid!, stop };
}
