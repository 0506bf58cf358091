/** Values as people type them. Each parser says what it expected. */

import { InvalidArgumentError } from "commander";
import { parseFraction } from "../shared/text.ts";
import { MEASURES, type Measure } from "../theory/strategy/budget.ts";

function refuse(expectation: string): never {
  throw new InvalidArgumentError(`Expected ${expectation}.`);
}

/** `100000`, `100,000`, `100_000` or `1e5`. */
export function wholeNumber(text: string): number {
  const typed = text.trim();
  const value = parseFraction(
    /^\d{1,3}([,_]\d{3})+$/.test(typed) ? typed.replace(/[,_]/g, "") : typed,
  );
  if (Number.isSafeInteger(value) && value >= 0) return value;
  return refuse(
    `a whole number of 0 or more${/:\d/.test(typed) ? "; an address goes with --server" : ""}`,
  );
}

export function number(text: string): number {
  const value = parseFraction(text);
  if (value >= 0) return value;
  const hint = text.includes(",") ? ", with a point and not a comma" : "";
  return refuse(`one number of 0 or more, such as 0.5 or 1/3${hint}`);
}

/** As in GNU tools: k and KiB are 1,024 bytes, and kB is 1,000. */
export function size(text: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?b|i)?|b|bytes?)?$/i.exec(text.trim());
  if (!match) return refuse("a size such as 500, 4k, 4 KiB or 1MB");
  const [, amount, prefix, suffix] = match;
  const power = prefix ? 1 + "kmgt".indexOf(prefix.toLowerCase()) : 0;
  return Math.round(Number(amount) * (suffix?.toLowerCase() === "b" ? 1000 : 1024) ** power);
}

/** In milliseconds. A number with no unit is in `unit`. */
export function duration(text: string, unit: "s" | "ms"): number {
  const match = /^(\d*\.?\d+)\s*(ms|s)?$/i.exec(text.trim());
  const value = Number(match?.[1]) * ((match?.[2]?.toLowerCase() ?? unit) === "s" ? 1000 : 1);
  return value <= 86_400_000 ? value : refuse("a time such as 2s or 50ms, of at most a day");
}

export function timeout(text: string): number {
  return duration(text, "s") || refuse("a time above zero");
}

/** For a flag that takes values separated by commas, and may be repeated. */
export function listOf<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text: string, earlier: T[] = []): T[] => [...earlier, ...text.split(",").map(parse)];
}

/** For a flag whose second value must not silently replace its first. */
export function once<T>(parse: (text: string) => T): (text: string, earlier?: T) => T {
  return (text: string, earlier?: T): T =>
    earlier === undefined ? parse(text) : refuse("this flag only once");
}

/** `2@500`: server 2, after 500 retrievals. */
export function kill(text: string): { server: number; after: number } {
  const match = /^(\d+)[@:](\d+)$/.exec(text.trim());
  if (!match) return refuse("SERVER@RETRIEVALS, such as 2@500");
  return { server: Number(match[1]), after: Number(match[2]) };
}

/** `50ms` for every server, or `2@50ms` for server 2. */
export function delay(text: string): { server?: number; ms: number } {
  const [, server, time] = /^(?:(\d+)[@:])?(.*)$/s.exec(text.trim())!;
  return { server: server === undefined ? undefined : Number(server), ms: duration(time!, "ms") };
}

/** A measure, by the name of its flag. */
export function measureNamed(text: string): Measure {
  const found = Object.entries(MEASURES).find(
    ([, flag]) => flag === `--${text.trim().toLowerCase()}`,
  );
  return found ? (found[0] as Measure) : refuse("leakage, epsilon or mutual-information");
}
