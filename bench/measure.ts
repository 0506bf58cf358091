/**
 * What the benchmark's suites share: timing in turns, running commands and servers as processes of
 * their own, measuring their peak memory, and making the rows of the table.
 */

import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { largest } from "../shared/numbers.ts";
import { deferCleanup } from "../system/cleanup.ts";

/** One line of the table: what was measured, what it is compared with, and the target for it. */
export interface TableRow {
  readonly work: string;
  readonly measured: string;
  readonly baseline?: string;
  readonly ratio?: number;
  readonly target?: string;
  /** Undefined if there is no target, or the figure could not be taken. */
  readonly met?: boolean;
}

/** A group of measurements. `commit` is the value of `--baseline`, which most suites ignore. */
export type Suite = (commit?: string) => AsyncGenerator<TableRow>;

/** A compiled script, by its path from bench/. */
export const script = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export const WPIR: string = script("../bin/wpir.js");

/** Runs a Node script to its end. */
export async function node(
  ...args: (string | number)[]
): Promise<{ stdout: string; stderr: string }> {
  const running = promisify(execFile)(process.execPath, args.map(String), { maxBuffer: 2 ** 28 });
  const stop = deferCleanup(() => void running.child.kill());
  return running.finally(stop);
}

export const words = (text: string): string[] => text.split(" ");

export const serverFlags = (urls: readonly string[]): string[] =>
  urls.flatMap((url) => ["--server", url]);

export async function seconds(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/**
 * Runs each measurement `repeats` times, and returns the median of each. The measurements take
 * turns (A, B, A, B, …), so that a spell of load on the machine slows all of them alike.
 */
export async function medians<Measurements extends (() => number | Promise<number>)[]>(
  repeats: number,
  ...measurements: Measurements
): Promise<{ [Key in keyof Measurements]: number }> {
  const samples = measurements.map((): number[] => []);
  for (let turn = 0; turn < repeats; turn++) {
    for (const [at, measure] of measurements.entries()) samples[at]!.push(await measure());
  }
  const middle = (values: number[]): number => values.sort((a, b) => a - b)[repeats >> 1]!;
  return samples.map(middle) as { [Key in keyof Measurements]: number };
}

export function scratchFolder(): { path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), "wpir-bench-"));
  return { path, remove: deferCleanup(() => rmSync(path, { recursive: true, force: true })) };
}

export interface ForkedServer {
  readonly url: string;
  signal(signal: NodeJS.Signals): void;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Forks a server that sends us its address, and that exits if we do. */
export async function startServer(
  path: string,
  args: readonly string[],
  execArgv: string[] = [],
): Promise<ForkedServer> {
  const child = fork(path, args, { execArgv, stdio: ["ignore", "ignore", "ignore", "ipc"] });
  const exit = once(child, "exit");
  const [message] = await Promise.race([once(child, "message"), exit]);
  if (!message?.url) throw new Error(`${args.join(" ")} did not start`);
  async function stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    child.kill(signal);
    await exit;
  }
  return {
    url: message.url,
    signal: (signal: NodeJS.Signals): void => void child.kill(signal),
    stop,
  };
}

/**
 * Starts `wpir serve` on shard `index`, from 1. `execArgv` goes to Node, and `flags` to the
 * command.
 */
export const serveShard = (
  store: string,
  index: number,
  port: number = 0,
  execArgv?: string[],
  flags: readonly string[] = [],
): Promise<ForkedServer> =>
  startServer(
    WPIR,
    ["serve", join(store, `shard-${index}`), "--port", String(port), ...flags],
    execArgv,
  );

export const showMs = (time: number): string =>
  `${(1000 * time).toFixed(time < 0.002 ? 2 : time < 0.01 ? 1 : 0)} ms`;

export const showSpeed = (bytesPerSecond: number): string =>
  `${(bytesPerSecond / 1e9).toFixed(2)} GB/s`;

/** A time that must be at most `most` times its baseline's. */
export function compared(work: string, time: number, baseline: number, most?: number): TableRow {
  const ratio = time / baseline;
  const goal = most === undefined ? {} : { target: `≤ ${most}`, met: ratio <= most };
  return { work, measured: showMs(time), baseline: showMs(baseline), ratio, ...goal };
}

/**
 * Measures peak memory. Give `flags` to Node for each process to be measured. Once those have
 * exited, `peak()` returns the largest of their peaks in MiB, and forgets them.
 */
export function memoryProbe(folder: string): { flags: string[]; peak(): number } {
  const log = join(folder, "peaks");
  return {
    flags: [
      "--import",
      `${pathToFileURL(script("peak-memory.js"))}?log=${encodeURIComponent(log)}`,
    ],
    peak(): number {
      const peaks = readFileSync(log, "utf8").trim().split("\n").map(Number);
      rmSync(log);
      return largest(peaks) / 1024;
    },
  };
}

export const underMemory = (mebibytes: number): Omit<TableRow, "work"> => ({
  measured: `${mebibytes.toFixed(0)} MiB`,
  target: "< 300 MiB",
  met: mebibytes < 300,
});

/** A time that must be under `most` seconds. */
export const underTime = (work: string, time: number, most: number): TableRow => ({
  work,
  measured: showMs(time),
  target: `< ${most} s`,
  met: time < most,
});

/** A time that must exceed its baseline's by under `most` seconds. */
export const underTimeMore = (
  work: string,
  time: number,
  baseline: number,
  most: number,
): TableRow => ({
  work,
  measured: showMs(time),
  baseline: showMs(baseline),
  target: `< ${most} s more`,
  met: time - baseline < most,
});
