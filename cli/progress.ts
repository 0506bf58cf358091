/** Signs of life during long work, on stderr. */
import { createRequire } from "node:module";
import type { SingleBar } from "cli-progress";
import { deferCleanup } from "../shared/cleanup.ts";
import { showCount } from "../shared/text.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { warn } from "./terminal.ts";

/** Work that is over sooner gets no bar. */
const QUIET_MS = 300;

/** A bar on a terminal, and nothing in a pipe. */
export class Progress {
  private readonly begun: number = performance.now();
  private bar: SingleBar | undefined;
  private close: (() => void) | undefined;

  constructor(private readonly label: string) {}

  /** The bar goes once `done` reaches `total`. */
  readonly update = (done: number, total: number): void => {
    if (!process.stderr.isTTY) return;
    if (done >= total) this.stop();
    else if (this.bar) this.bar.update(done);
    else if (performance.now() - this.begun > QUIET_MS) this.start(done, total);
  };

  stop(): void {
    this.close?.();
    this.bar = this.close = undefined;
  }

  private start(done: number, total: number): void {
    const { SingleBar, Presets } = createRequire(import.meta.url)(
      "cli-progress",
    ) as typeof import("cli-progress");
    const format = `${this.label} {bar} {percentage}%, {eta} s left`;
    const bar = new SingleBar(
      { format, clearOnComplete: true, linewrap: true, etaBuffer: 1000 },
      Presets.shades_classic,
    );
    bar.start(total, done);
    this.bar = bar;
    this.close = deferCleanup(() => bar.stop());
  }
}

export async function withProgress<T>(
  label: string,
  work: (update: Progress["update"]) => Promise<T>,
): Promise<T> {
  const progress = new Progress(label);
  try {
    return await work(progress.update);
  } finally {
    progress.stop();
  }
}

/** A solve has no known end, so it gets a line now and then instead of a bar. */
export function solverProgress(): SolverOptions {
  let begun = 0;
  let due = 0;
  return {
    onNote: warn,
    onLongBuild: (what: string): void => warn(`building ${what}; this may take a while`),
    onIteration(iterations: number): void {
      if (iterations === 1) [begun, due] = [performance.now(), 3];
      const seconds = (performance.now() - begun) / 1000;
      if (seconds < due) return;
      due = seconds + 5;
      warn(`solving: ${showCount(iterations)} iterations after ${seconds.toFixed(0)} s`);
    },
  };
}
