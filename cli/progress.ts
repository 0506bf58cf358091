/**
 * Shows on stderr that long work is going on: a progress bar, or for the solver an occasional line.
 */
import { createRequire } from "node:module";
import type { SingleBar } from "cli-progress";
import type { OnProgress } from "../shared/progress.ts";
import { showCount } from "../shared/text.ts";
import { deferCleanup } from "../system/cleanup.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { warn } from "./terminal.ts";

/** Work that ends within this time gets no bar, which would only flicker. */
const QUIET_MS = 300;

/**
 * Returns the bar, and a function that removes it. The library is loaded only now, so that a short
 * command does not pay for loading it.
 */
function startBar(label: string, done: number, total: number): [SingleBar, () => void] {
  const { SingleBar, Presets } = createRequire(import.meta.url)(
    "cli-progress",
  ) as typeof import("cli-progress");
  const format = `${label} {bar} {percentage}%, {eta} s left`;
  const bar = new SingleBar(
    { format, clearOnComplete: true, linewrap: true, etaBuffer: 1000 },
    Presets.shades_classic,
  );
  bar.start(total, done);
  return [bar, deferCleanup(() => bar.stop())];
}

/**
 * Runs `work`, and shows the progress that it reports as a bar, if stderr is a terminal. The bar is
 * removed once `done` reaches `total`, or the work ends.
 */
export async function withProgress<T>(
  label: string,
  work: (update: OnProgress) => Promise<T>,
): Promise<T> {
  const begun = performance.now();
  let bar: SingleBar | undefined;
  let close: (() => void) | undefined;
  function stop(): void {
    close?.();
    bar = close = undefined;
  }
  try {
    return await work((done, total) => {
      if (!process.stderr.isTTY) return;
      if (done >= total) stop();
      else if (bar) bar.update(done);
      else if (performance.now() - begun > QUIET_MS) [bar, close] = startBar(label, done, total);
    });
  } finally {
    stop();
  }
}

/**
 * Callbacks for the optimiser. Nobody knows how many iterations a linear programme will need, so
 * there is no bar, but a line after 3 seconds and then every 5.
 */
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
