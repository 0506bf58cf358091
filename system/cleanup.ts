/**
 * A list of the things that must not outlive this process, such as child processes and temporary
 * files. A `finally` block does not run when a signal such as Ctrl-C ends the process, so whoever
 * creates such a thing also registers here how to undo it.
 */

type Undo = () => void | Promise<void>;

const pending = new Set<Undo>();

/**
 * Registers `undo` to be run if the process is interrupted. Call the returned function, once, when
 * the work ends normally: it runs `undo` and takes it off the list.
 */
export function deferCleanup<Result extends void | Promise<void>>(
  undo: () => Result,
): () => Result {
  pending.add(undo);
  return () => {
    pending.delete(undo);
    return undo();
  };
}

/**
 * Runs all that is still registered. The command line calls it on a signal. The newest goes first,
 * so that a server is stopped before the folder that it serves from is removed.
 */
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
