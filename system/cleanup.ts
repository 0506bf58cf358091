/** What must not outlive the process: child processes and temporary files. */

type Undo = () => void | Promise<void>;

const pending = new Set<Undo>();

/** Registers `undo` for an interruption, and returns a function that runs it in the normal way. */
export function deferCleanup<Result extends void | Promise<void>>(
  undo: () => Result,
): () => Result {
  pending.add(undo);
  return () => {
    pending.delete(undo);
    return undo();
  };
}

/** Runs all that is still registered, newest first. The command line calls it on a signal. */
export async function cleanUpNow(): Promise<void> {
  while (pending.size > 0) {
    const undo = [...pending].at(-1)!;
    pending.delete(undo);
    try {
      await undo();
    } catch {
      // One failure must not keep the others from running.
    }
  }
}
