/** A strategy file's text and values as a person leaves them: in any Unicode encoding, and with slips. */
import { InputError, messageOf } from "../../shared/errors.ts";
import { decodeText } from "../../shared/text.ts";

export const WHAT = "the strategy file";

export const malformed = (reason: string): InputError =>
  new InputError(`${WHAT} is malformed: ${reason}`);

/** Whether the text is wrong before its end, and not merely cut short. */
function isBroken(start: string): boolean {
  try {
    JSON.parse(start);
    return false;
  } catch (error) {
    const position = /at position (\d+)/.exec(messageOf(error))?.[1];
    return position ? Number(position) < start.length : !/end of JSON/.test(messageOf(error));
  }
}

/** By bisection, since many of the parser's messages give no place. */
function placeOfFault(text: string): number {
  let [sound, broken] = [0, text.length + 1];
  while (broken - sound > 1) {
    const middle = (sound + broken) >> 1;
    if (isBroken(text.slice(0, middle))) broken = middle;
    else sound = middle;
  }
  return sound;
}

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
