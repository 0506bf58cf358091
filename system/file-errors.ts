/**
 * Turns the errors of the file system into messages for users, in one wording for the whole
 * program. For example, ENOENT while reading a.txt becomes `cannot read "a.txt": it does not
 * exist`.
 */

import { tmpdir } from "node:os";
import { codeOf, InputError, isLocal, messageOf } from "../shared/errors.ts";
import { quote } from "../shared/text.ts";

/**
 * Error codes which mean that the user named the wrong path, and can name another. They become an
 * InputError. READ_ONLY is our own code, for a file that has no write permission for anyone.
 */
const USER_MISTAKES: Readonly<Record<string, string>> = {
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

/** Error codes which mean that the request was fine, but the machine could not carry it out. */
const MACHINE_FAULTS: Readonly<Record<string, string>> = {
  ENOSPC: "no space left on the disk",
  EDQUOT: "no space left in the quota",
  EFBIG: "no space left under the limit on a file's size",
  EMFILE: "too many files are open",
  EIO: "the disk reported an error",
};

/** Names the temporary folder in a message, with the variable that chooses another. */
export const temporaryFolder = (): string => `the temporary folder ${quote(tmpdir())} (TMPDIR)`;

function knownReason(error: unknown): string | undefined {
  const code = codeOf(error) ?? "";
  return USER_MISTAKES[code] ?? MACHINE_FAULTS[code];
}

/** The cause alone, for a message that has named the file already. */
export const reasonFor = (error: unknown): string => knownReason(error) ?? messageOf(error);

/**
 * Like `reasonFor`, but never with a path in it, so that files with the same trouble get the same
 * text. Node's own messages end with the system call and the path, after a comma.
 */
export const reasonWithoutPath = (error: unknown): string =>
  knownReason(error) ?? messageOf(error).split(",")[0]!;

/**
 * Makes the error "cannot ACTION: cause", where `action` is a phrase such as `read "a.txt"`. An
 * error that already has a message for users is returned unchanged.
 */
export function fileError(action: string, error: unknown): Error {
  if (isLocal(error) || error instanceof InputError) return error as Error;
  const code = codeOf(error) ?? "";
  const Failure = code in USER_MISTAKES ? InputError : Error;
  return Object.assign(new Failure(`cannot ${action}: ${reasonFor(error)}`), {
    code,
    kind: "local",
  });
}

/** Runs `work`, and turns any error that it throws into a `fileError` for `action`. */
export function onFile<T>(action: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw fileError(action, error);
  }
}

/**
 * Runs `work`, and returns false if it fails with one of the error codes in `refusals`. Any other
 * error is thrown.
 */
export function succeeds(work: () => void, refusals: readonly string[]): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (refusals.includes(codeOf(error) ?? "")) return false;
    throw error;
  }
}
