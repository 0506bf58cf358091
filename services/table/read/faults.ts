/** The errors that every reader of a table gives, in one wording. */
import { InputError } from "../../../shared/errors.ts";
import { LIMITS } from "../../../shared/limits.ts";
import { quote, showBytes } from "../../../shared/text.ts";

/** For example: line 7 of "words.csv" has an open quote. */
export const lineFault = (path: string, line: number, fault: string, advice?: string): InputError =>
  new InputError(`line ${line} of ${quote(path)} ${fault}`, { advice });

export const ROW_LIMIT: string = showBytes(LIMITS.rowBytes);

export const rowTooLong = (path: string, line: number): InputError =>
  lineFault(path, line, `starts a row of over ${ROW_LIMIT}, which is the limit`);
