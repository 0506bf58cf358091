/**
 * Makes Ctrl-C and other signals stop a command without leaving servers or temporary files behind.
 */
import { cleanUpNow } from "../system/cleanup.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

let interrupted = false;

export const isInterrupted = (): boolean => interrupted;

/**
 * From this call on, a signal first stops our child processes and removes our temporary files, and
 * then ends the process. Call it only once the strategy is chosen: the solver blocks the thread, so
 * a handler could not run until it had finished, while an unhandled Ctrl-C stops it at once.
 */
export function trapSignals(): void {
  async function onSignal(signal: NodeJS.Signals): Promise<void> {
    if (interrupted) return;
    interrupted = true;
    await cleanUpNow();
    for (const name of SIGNALS) process.off(name, onSignal);
    // Send ourselves the signal again, now unhandled, so that a calling shell sees that we were
    // interrupted and stops its script too. A container's first process ignores unhandled signals,
    // so it reaches the next line, and exits with the usual code for SIGINT or SIGTERM.
    process.kill(process.pid, signal);
    process.exit(signal === "SIGINT" ? 130 : 143);
  }
  for (const name of SIGNALS) process.on(name, onSignal);
}
