/**
 * Parsers for the values of flags: numbers, sizes, times and lists, as people type them. On bad
 * input, each throws an error that says what it expected. A number that could be read in two ways
 * is refused and not guessed at: a budget of `0,05` must not become the two budgets 0 and 5.
 */

import { InvalidArgumentError } from "commander";
import { LIMITS } from "../shared/limits.ts";
import { mayBeThousands, readingsOf } from "../shared/separators.ts";
import { parseFraction } from "../shared/text.ts";
import { flagOf } from "../theory/strategy/budget.ts";
import { MEASURE_KEYS, type Measure } from "../theory/strategy/measures.ts";
import { warn } from "./terminal.ts";

function refuse(expectation: string): never {
  throw new InvalidArgumentError(`Expected ${expectation}.`);
}

/** A whole number with its thousands marked, such as `100,000` or `100_000`. */
const GROUPED = /^[1-9]\d{0,2}([,_]\d{3})+$/;

const refuseAmbiguous = (text: string, spellings: readonly string[]): never =>
  refuse(`${spellings.join(" or ")}, since ${text} is ambiguous`);

/**
 * Finds a comma that may have been meant as a decimal point, and captures the number around it:
 * `0,05` in `0.1,0,05`. Digits that already belong to a decimal do not count, and neither does the
 * server's number in `2@50ms`.
 */
const LOOSE_COMMA = /(?<![.\d])(?=(\d+,\d+)(?![\d.@:]))/g;

/** Refuses a comma between digits. If only one comma can be at fault, it shows what may have been meant. */
function refuseComma(text: string): never {
  const [found, other] = text.matchAll(LOOSE_COMMA);
  if (!found || other)
    return refuse("a point in each decimal, and a comma only between two values");
  const amount = found[1]!;
  const spellings = readingsOf(amount).map(
    (reading) => text.slice(0, found.index) + reading + text.slice(found.index + amount.length),
  );
  if (spellings.length > 1) return refuseAmbiguous(text, spellings);
  return refuse(`a point and not a comma in a decimal, as in ${spellings[0]}`);
}

/**
 * Reads a number for all the parsers here: `0.25`, `1e5` or `1/3`. It returns NaN for anything
 * else, and for a number below zero. With `isCount` the number is expected to be whole, so
 * `100,000` is accepted and `100.000` is refused as ambiguous. `unit` is what was typed after the
 * number, and is only used in messages.
 */
function readNumber(text: string, isCount: boolean, unit: string = ""): number {
  const typed = text.trim();
  if (isCount && typed.includes(".") && mayBeThousands(typed)) {
    const counts = readingsOf(typed).filter((reading) => !reading.includes("."));
    refuseAmbiguous(
      typed + unit,
      counts.map((count) => count + unit),
    );
  }
  if (!isCount && /^\d+,\d+$/.test(typed)) refuseComma(typed + unit);
  const value = parseFraction(GROUPED.test(typed) ? typed.replace(/[,_]/g, "") : typed);
  return value >= 0 ? value : NaN;
}

export function wholeNumber(text: string): number {
  const value = readNumber(text, true);
  if (Number.isSafeInteger(value)) return value;
  return refuse(
    `a whole number of 0 or more${/:\d/.test(text) ? "; an address goes with --server" : ""}`,
  );
}

/** `2,3,4`. Commas that may separate thousands, as in `1,000`, do so, unless one more follows at the end. */
export function wholeNumbers(text: string): number[] {
  const isOneNumber = /^[1-9]\d{0,2}(,\d{3})+$/.test(text.trim());
  // 100,200,500 is too large as one number, so it can only be a list.
  if (!isOneNumber || (wholeNumber(text) > LIMITS.filesInTheory && !text.includes(",0")))
    return [...new Set(text.replace(/,\s*$/, "").split(",").map(wholeNumber))];
  const value = wholeNumber(text);
  if (!text.includes(",0"))
    warn(`reading ${text} as the one number ${value}; for a list, write "${text},"`);
  return [value];
}

export function number(text: string): number {
  const value = readNumber(text, false);
  return value >= 0 ? value : refuse("one number of 0 or more, such as 0.5 or 1/3");
}

/** A size in bytes. As in GNU tools, `4k` and `4KiB` are 4,096 bytes, and `4kB` is 4,000. */
export function size(text: string): number {
  const [, amount, unit, prefix, suffix] = /^(.*?)(([kmgt])(i?b|i)?|b|bytes?)?$/is.exec(
    text.trim(),
  )!;
  const power = prefix ? 1 + "kmgt".indexOf(prefix.toLowerCase()) : 0;
  const bytes =
    readNumber(amount!, !prefix, unit) * (suffix?.toLowerCase() === "b" ? 1000 : 1024) ** power;
  return bytes >= 0 ? Math.round(bytes) : refuse("a size such as 500, 4k, 4 KiB or 1MB");
}

/** In bytes a second: `500`, `4k` or `4kB/s`. */
export const speed = (text: string): number => size(text.trim().replace(/\/s$/i, ""));

/** A time, in milliseconds. A number that is typed with no unit has the unit `usual`. */
export function duration(text: string, usual: "s" | "ms"): number {
  const [, amount, unit] = /^(.*?)(ms|s|min|m|h)?$/is.exec(text.trim())!;
  const value = readNumber(amount!, false, unit) * MS_PER_UNIT[unit?.toLowerCase() ?? usual]!;
  return value <= 86_400_000 ? value : refuse("a time such as 2s, 50ms or 10m, of at most a day");
}

const MS_PER_UNIT: Readonly<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
};

export function timeout(text: string): number {
  return duration(text, "s") || refuse("a time above zero");
}

/**
 * This and the next two patterns find a decimal comma in a list of values; see `listOf`. In a list
 * of numbers, `0,05` must be one decimal, since nobody writes 5 as `05`.
 */
export const SPLIT_NUMBER = /\d,0\d/;
/** A rate is above 0 and at most 1, so neither `0,6` nor `1,5` can be a list of two rates. */
export const SPLIT_RATE = /(^|,)\s*0,\d|\d,0+(,|$)|\d,(?!1(,|$))\d+(,|$)/;
/**
 * `1,5s` is not a list of delays: the second applies to all servers, and would replace the first.
 */
export const SPLIT_DELAY = /\d,\d[\d.]*\s*(ms|s)?\s*(,|$)/i;

/**
 * For a flag that takes values separated by commas, and may be repeated. `splitDecimal` finds a
 * comma that makes no sense between two values, and so was meant as a decimal point.
 */
export function listOf<T>(
  parse: (text: string) => T,
  splitDecimal?: RegExp,
): (text: string, earlier?: T[]) => T[] {
  return (text: string, earlier: T[] = []): T[] => {
    if (splitDecimal?.test(text)) refuseComma(text);
    return [...earlier, ...text.split(",").map(parse)];
  };
}

/** For a flag that may be given several times, and whose values may hold commas. */
export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/**
 * Wraps a parser so that it refuses a repeated flag, whose second value would replace the first.
 */
export function once<T>(parse: (text: string) => T): (text: string, earlier?: T) => T {
  return (text: string, earlier?: T): T =>
    earlier === undefined ? parse(text) : refuse("this flag only once");
}

/** `2@500`: server 2, after 500 retrievals. */
export function kill(text: string): { server: number; after: number } {
  const match = /^(\d+)[@:](.+)$/.exec(text.trim());
  if (!match) return refuse("SERVER@RETRIEVALS, such as 2@500");
  return { server: wholeNumber(match[1]!), after: wholeNumber(match[2]!) };
}

/** `50ms` for every server, or `2@50ms` for server 2. */
export function delay(text: string): { server?: number; ms: number } {
  const [, server, time] = /^(?:(\d+)[@:])?(.*)$/s.exec(text.trim())!;
  return {
    server: server === undefined ? undefined : wholeNumber(server),
    ms: duration(time!, "ms"),
  };
}

export const MEASURE_NAMES: string = MEASURE_KEYS.map((key) => flagOf(key).slice(2))
  .join(", ")
  .replace(/, (?=[^,]*$)/, " or ");

/** A measure, by the name of its flag. */
export const measureNamed = (text: string): Measure =>
  MEASURE_KEYS.find((key) => flagOf(key) === `--${text.trim().toLowerCase()}`) ??
  refuse(MEASURE_NAMES);
