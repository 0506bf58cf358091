/** Formats numbers and names for messages and reports, and reads text that users supply. */

/** A whole number with commas. `toLocaleString` would take milliseconds to load its tables. */
export const showCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const plural = (count: number, noun: string, nouns: string = `${noun}s`): string =>
  `${showCount(count)} ${count === 1 ? noun : nouns}`;

/** A count given by its natural logarithm: in full while that is exact, else as 1.2e+30. */
export function showLogCount(log: number): string {
  if (log < Math.log(1e11)) return showCount(Math.round(Math.exp(log)));
  const exponent = Math.floor(log / Math.LN10);
  return `${Math.exp(log - exponent * Math.LN10).toFixed(1)}e+${exponent}`;
}

export function showBytes(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1))} ${units[power]}`;
}

/** A duration to three significant figures, or in whole seconds from 100: 0.01234 is "12.3 ms". */
export const showSeconds = (seconds: number): string =>
  seconds < 0.9995
    ? `${Number((1000 * seconds).toPrecision(3))} ms`
    : `${seconds < 100 ? seconds.toPrecision(3) : showCount(Math.round(seconds))} s`;

/** Rounded first, or a tiny negative would show as -0.0%. */
export const showPercent = (fraction: number): string =>
  `${(Math.round(1000 * fraction) / 10).toFixed(1)}%`;

export const showRange = (range: readonly [number, number] | undefined, digits: number): string =>
  range ? `${range[0].toFixed(digits)} to ${range[1].toFixed(digits)}` : "–";

export const showPValue = (p: number): string =>
  p < 1e-12 ? "p < 1e-12" : `p = ${p.toPrecision(2)}`;

export const showField = (order: number): string => (order === 256 ? "GF(2^8)" : `GF(${order})`);

/** Escapes what could move a terminal's cursor or reorder its text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export const quote = (name: string): string => `"${printable(name)}"`;

/** How many names of a list a message shows. */
export const NAMES_SHOWN = 3;
const LONGEST_SHOWN = 200;

/** The first few names and a count of the rest, in a length that does not grow with the list. */
export function quoteSome(names: readonly string[]): string {
  const shown = names
    .slice(0, NAMES_SHOWN)
    .map((name) => quote(name.length > LONGEST_SHOWN ? `${name.slice(0, LONGEST_SHOWN)}…` : name));
  const rest = names.length - shown.length;
  return shown.join(", ") + (rest > 0 ? ` and ${showCount(rest)} more` : "");
}

/** Reads `0.25`, `1e-3` or `1/3`. Anything else is NaN. */
export function parseFraction(text: string): number {
  const parts = text.split("/").map((part) => part.trim());
  const isDecimal = (part: string): boolean => /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(part);
  if (parts.length > 2 || !parts.every(isDecimal)) return NaN;
  const value = Number(parts[0]) / Number(parts[1] ?? 1);
  return Number.isFinite(value) ? value : NaN;
}

const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** A command that can be pasted into a POSIX shell, with words quoted where they need it. */
export const shellLine = (words: readonly string[]): string => words.map(shellWord).join(" ");

/** Whether a line is what a spreadsheet saves for one cell that holds a comma, a semicolon or a quote. */
export const isQuotedCell = (line: string): boolean =>
  /^".*"$/.test(line) &&
  /[,;"]/.test(line.slice(1, -1)) &&
  !line.slice(1, -1).replaceAll('""', "").includes('"');

/** Follows a byte-order mark; without one, a zero byte beside the first character means UTF-16. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || second === 0) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) encoding = "utf-16be";
  return new TextDecoder(encoding).decode(bytes);
}
