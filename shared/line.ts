/** A client's line to the network, which all its connections share. */
import { InputError } from "./errors.ts";
import { mayBeThousands, readingsOf } from "./separators.ts";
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

/** Why a part's number cannot be read in just one way, if it cannot. */
function doubtAbout(part: string): string | undefined {
  const [, amount, unit] = /^(\d[\d.,]*\d)([a-z]*)$/i.exec(part) ?? [];
  if (!amount) return undefined;
  const spellings = readingsOf(amount).map((reading) => reading + unit);
  // No round trip takes a thousand seconds.
  if (mayBeThousands(amount) && !(unit!.toLowerCase() === "s" && !amount.includes(",")))
    return `${part} is ambiguous, so write ${spellings.join(" or ")}`;
  if (/^\d+,\d+$/.test(amount)) return `a decimal takes a point, so write ${spellings[0]}`;
  return amount.includes(",") ? "a number takes no commas" : undefined;
}

/** What is wrong with a line that has too few parts or too many. */
function whyNotThree(parts: readonly string[]): string {
  if (parts.length > 3) return `it needs three parts, and has ${parts.length}`;
  const hasTime = /\dm?s$/.test(parts.at(-1)!);
  const speeds = parts.length - Number(hasTime);
  const missing = [
    ...["the speed down", "the speed up"].slice(speeds),
    ...(hasTime ? [] : ["the round trip"]),
  ];
  return `it needs three parts, and ${missing.join(" and ")} ${missing.length > 1 ? "are" : "is"} missing`;
}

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
  // "/s" separates no parts. The case of the b is kept, since a capital one means bytes.
  const written = (isNamed ? LINES[lower]! : typed)
    .replace(/(b|bits?|bytes?)\/s(ec)?\b/gi, (_, unit) => (unit.length > 1 ? unit : `${unit}ps`))
    .split("/")
    .filter((part) => part !== "");
  const parts = written.map((part) => part.toLowerCase());
  if (parts.length < 2 && !/^[\d.,]+([kmg]?b[a-z]*|m?s)$/.test(parts[0] ?? ""))
    refuse("that name is unknown");
  if (parts.length !== 3) refuse(whyNotThree(parts));
  const doubt = written.map(doubtAbout).find(Boolean);
  if (doubt) refuse(doubt);
  const speeds = parts.slice(0, 2).map((part, at) => {
    const [, amount, prefix] = SPEED.exec(part) ?? [];
    if (!amount || /Bps/.test(written[at]!))
      refuse("a speed needs a unit of bits, such as kbit or Mbit, and a byte is 8 bits");
    return (Number(amount) * 1000 ** (prefix ? 1 + "kmg".indexOf(prefix) : 0)) / 8;
  });
  const [, time, unit] =
    TIME.exec(parts[2]!) ?? refuse("the round trip needs a time, such as 20ms");
  const [down, up, roundTrip] = [speeds[0]!, speeds[1]!, Number(time) / (unit === "s" ? 1 : 1000)];
  if (![down, up, roundTrip].every((figure) => figure > 0 && figure < Infinity))
    refuse("each figure must be above zero");
  return { name: isNamed ? lower : typed, down, up, roundTrip };
}
