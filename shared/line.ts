/** A client's line to the network, which all its connections share. */
import { InputError } from "./errors.ts";
import { quote } from "./text.ts";

export interface Line {
  /** Its name, or its three figures. */
  readonly name: string;
  /** In bytes a second. */
  readonly down: number;
  readonly up: number;
  /** In seconds. */
  readonly roundTrip: number;
}

/** `4g` is Chrome's Fast 4G, and the others are WebPageTest's profiles. */
export const LINES: Readonly<Record<string, string>> = {
  fibre: "20Mbit/5Mbit/4ms",
  cable: "5Mbit/1Mbit/28ms",
  dsl: "1.5Mbit/384kbit/50ms",
  "4g": "8.1Mbit/1.35Mbit/60ms",
  "3g": "1.6Mbit/768kbit/300ms",
};

const NUMBER = String.raw`(\d+\.?\d*|\.\d+)`;
const SPEED = new RegExp(`^${NUMBER}([kmg]?)(?:bits?|bitps|bps)$`);
const TIME = new RegExp(`^${NUMBER}(ms|s)?$`);

export function lineOf(text: string): Line {
  function refuse(reason: string): never {
    const names = Object.keys(LINES).join(", ");
    throw new InputError(
      `${quote(String(text))} is no line: ${reason}; give one of ${names}, or down/up/round trip, as in 50Mbit/10Mbit/20ms`,
    );
  }
  const typed = String(text).replace(/\s+/g, "");
  const lower = typed.toLowerCase().replace(/^fiber$/, "fibre");
  const isNamed = Object.hasOwn(LINES, lower);
  const parts = (isNamed ? LINES[lower]!.toLowerCase() : lower)
    .replace(/(bits?)\/s(ec)?\b/g, "$1")
    .split("/");
  if (parts.length === 1) refuse("that name is unknown");
  if (/\d,\d/.test(typed)) refuse("a decimal takes a point");
  const speeds = parts.slice(0, 2).map((part) => {
    const [, amount, prefix] = SPEED.exec(part) ?? [];
    if (!amount || /Bps/.test(typed)) refuse("a speed needs a unit of bits, such as kbit or Mbit");
    return (Number(amount) * 1000 ** (prefix ? 1 + "kmg".indexOf(prefix) : 0)) / 8;
  });
  if (parts.length !== 3) refuse("it needs three parts");
  const [, time, unit] =
    TIME.exec(parts[2]!) ?? refuse("the round trip needs a time, such as 20ms");
  const [down, up, roundTrip] = [speeds[0]!, speeds[1]!, Number(time) / (unit === "s" ? 1 : 1000)];
  if (![down, up, roundTrip].every((figure) => figure > 0 && figure < Infinity))
    refuse("each figure must be above zero");
  return { name: isNamed ? lower : typed, down, up, roundTrip };
}
