/**
 * Parses the JSON of a strategy file. People write these by hand, so any Unicode encoding is
 * accepted, and a syntax error is reported with its line and, for common slips such as 1/3 without
 * quotes, with how to mend it.
 */

import { InputError, messageOf } from "../../shared/errors.ts";
import { decodeText } from "../../shared/text.ts";

export const WHAT = "the strategy file";

export const malformed = (reason: string): InputError =>
  new InputError(`${WHAT} is malformed: ${reason}`);

/**
 * Whether the start of a text has a syntax error, and is not merely cut short. JSON.parse tells the
 * two apart only in the words of its message.
 */
function isBroken(start: string): boolean {
  try {
    JSON.parse(start);
    return false;
  } catch (error) {
    const position = /at position (\d+)/.exec(messageOf(error))?.[1];
    return position ? Number(position) < start.length : !/end of JSON/.test(messageOf(error));
  }
}

/**
 * The index of the first wrong character: the length of the longest start that is not broken. It is
 * found by bisection, since many of the parser's messages give no position.
 */
function placeOfFault(text: string): number {
  let [sound, broken] = [0, text.length + 1];
  while (broken - sound > 1) {
    const middle = (sound + broken) >> 1;
    if (isBroken(text.slice(0, middle))) broken = middle;
    else sound = middle;
  }
  return sound;
}

/** Says what is wrong, from the text on each side of the fault. */
function describe(before: string, after: string): string {
  const [numerator, rest] = [/[\d.]+\s*$/.exec(before), /^\/\s*[\d.]+/.exec(after)];
  if (numerator && rest) return `a fraction needs quotes, as in "${numerator}${rest}"`;
  if (/\d,$/.test(before) && /^\d/.test(after)) return "a decimal needs a point, not a comma";
  if (/,\s*$/.test(before) && /^[\]}]/.test(after))
    return "the last item must have no comma after it";
  return after
    ? `unexpected ${JSON.stringify(after.split(/[\r\n]/)[0] || after[0])}`
    : "it ends too soon";
}

export function parseWritten(bytes: Uint8Array): unknown {
  const text = decodeText(bytes);
  try {
    return JSON.parse(text);
  } catch {
    const at = placeOfFault(text);
    const before = text.slice(0, at);
    const reason = describe(before.slice(-200), text.slice(at, at + 20));
    throw new InputError(`${WHAT} is not valid JSON: line ${before.split("\n").length}: ${reason}`);
  }
}
