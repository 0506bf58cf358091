/**
 * Reads the value of `--link`, which describes the client's line: its connection to the network,
 * which the traffic to all the servers shares. `optimize` and `curve` predict from it how long a
 * retrieval takes, and `simulate` emulates it.
 */
import { InputError } from "./errors.ts";
import { mayBeThousands, readingsOf } from "./separators.ts";
import { quote } from "./text.ts";

export interface Line {
  /** A name from `LINES`, or else the three figures as they were typed. */
  readonly name: string;
  /** The speeds of download and upload, in bytes a second. */
  readonly down: number;
  readonly up: number;
  /** In seconds. */
  readonly roundTrip: number;
}

/**
 * The named lines, as download/upload/round trip. `4g` is Chrome's Fast 4G profile, and the others
 * are WebPageTest's profiles.
 */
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

/**
 * What is wrong with the commas and points in one of a line's three parts, if anything is. For
 * example, `1,500kbit` may mean 1500 kbit or 1.5 kbit.
 */
function separatorProblem(part: string): string | undefined {
  const [, amount, unit] = /^(\d[\d.,]*\d)([a-z]*)$/i.exec(part) ?? [];
  if (!amount) return undefined;
  const spellings = readingsOf(amount).map((reading) => reading + unit);
  // `1.500s` is not ambiguous, since no round trip takes 1,500 seconds.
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

/**
 * Reads a line's name, or its three figures. `8Mbit/800kbit/20ms` is 1,000,000 bytes a second down,
 * 100,000 up, and a round trip of 0.02 s. A round trip with no unit is in milliseconds.
 */
export function lineOf(text: string): Line {
  function refuse(reason: string): never {
    const names = Object.keys(LINES).join(", ");
    throw new InputError(`${quote(String(text))} does not describe a network line: ${reason}`, {
      advice: `give one of ${names}, or down/up/round trip, as in 50Mbit/10Mbit/20ms`,
    });
  }
  const typed = String(text).replace(/\s+/g, "");
  const lower = typed.toLowerCase().replace(/^fiber$/, "fibre");
  const isNamed = Object.hasOwn(LINES, lower);
  // The slash in a unit such as "Mbit/s" does not separate two parts, so such units are rewritten
  // first. Letter case is kept here, since "MBps" means bytes and must be refused below.
  const written = (isNamed ? LINES[lower]! : typed)
    .replace(/(b|bits?|bytes?)\/s(ec)?\b/gi, (_, unit) => (unit.length > 1 ? unit : `${unit}ps`))
    .split("/")
    .filter((part) => part !== "");
  const parts = written.map((part) => part.toLowerCase());
  if (parts.length < 2 && !/^[\d.,]+([kmg]?b[a-z]*|m?s)$/.test(parts[0] ?? ""))
    refuse("that name is unknown");
  if (parts.length !== 3) refuse(whyNotThree(parts));
  const problem = written.map(separatorProblem).find(Boolean);
  if (problem) refuse(problem);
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
