/** The one wording of what the file system refuses. */
import { tmpdir } from "node:os";
import { codeOf, InputError, messageOf, webAssemblyFault } from "../shared/errors.ts";
import { quote } from "../shared/text.ts";

/** The user named the wrong thing, and can name another. */
const MISTAKES: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  READ_ONLY: "it is read-only",
  EROFS: "the file system is read-only",
  ENOTDIR: "a file is in the way",
  EEXIST: "a file is in the way",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "the name is too long",
  EBADF: "it is not open for that",
};

const MISHAPS: Readonly<Record<string, string>> = {
  ENOSPC: "no space left on the disk",
  EDQUOT: "no space left in the quota",
  EFBIG: "no space left under the limit on a file's size",
  EMFILE: "too many files are open",
  EIO: "the disk reported an error",
};

const local = new WeakSet<object>();

/** Whether the fault is this machine's, so that no server must be blamed for it. */
export const isLocal = (error: unknown): boolean =>
  local.has(error as object) || webAssemblyFault(error) !== undefined;

/** For an `action`: it says how to choose another. */
export const temporaryFolder = (): string => `the temporary folder ${quote(tmpdir())} (TMPDIR)`;

/** The cause alone, for a message that has named the file already. */
export function reasonFor(error: unknown): string {
  const code = codeOf(error) ?? "";
  return MISTAKES[code] ?? MISHAPS[code] ?? messageOf(error);
}

/** `action` completes "cannot …", as in `read "a.txt"`. An error that is worded already stays. */
export function fileError(action: string, error: unknown): Error {
  if (isLocal(error) || error instanceof InputError) return error as Error;
  const code = codeOf(error) ?? "";
  const Failure = code in MISTAKES ? InputError : Error;
  const worded = Object.assign(new Failure(`cannot ${action}: ${reasonFor(error)}`), { code });
  local.add(worded);
  return worded;
}

/** Runs work on files, and words its failure. */
export function onFile<T>(action: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw fileError(action, error);
  }
}

/** False if the system refuses `work` with one of these codes. Any other error is thrown. */
export function succeeds(work: () => void, refusals: readonly string[]): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (refusals.includes(codeOf(error) ?? "")) return false;
    throw error;
  }
}
