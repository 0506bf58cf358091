/** Signs of life during long work, on stderr. */
import { createRequire } from "node:module";
import type { SingleBar } from "cli-progress";
import type { OnProgress } from "../shared/progress.ts";
import { showCount } from "../shared/text.ts";
import { deferCleanup } from "../system/cleanup.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { warn } from "./terminal.ts";

/** Work that is over sooner gets no bar. */
const QUIET_MS = 300;

/** Returns the bar, and a way to remove it. */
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

/** A bar on a terminal, and nothing in a pipe. It goes once `done` reaches `total`. */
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
