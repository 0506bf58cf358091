import { cleanUpNow } from "../system/cleanup.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

let interrupted = false;

export const isInterrupted = (): boolean => interrupted;

/**
 * From here on, a signal first removes child processes and temporary files. Call it after solving:
 * the solver holds the thread, and a trapped Ctrl-C would have to wait for it.
 */
export function trapSignals(): void {
  async function onSignal(signal: NodeJS.Signals): Promise<void> {
    if (interrupted) return;
    interrupted = true;
    await cleanUpNow();
    for (const name of SIGNALS) process.off(name, onSignal);
    // Dying of the signal tells a calling shell to stop too. A container's first process cannot.
    process.kill(process.pid, signal);
    process.exit(signal === "SIGINT" ? 130 : 143);
  }
  for (const name of SIGNALS) process.on(name, onSignal);
}
