/** What the files of `--exclude-from` match. They are in the syntax of .gitignore. */
import ignore from "ignore";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import type { Matcher } from "./glob.ts";
import { readInput } from "./read-input.ts";

const ENCODING_BY_MARK: Readonly<Record<string, string>> = { fffe: "utf-16le", feff: "utf-16be" };

/** The file's text. A rule that cannot be decoded would match nothing, so it is refused. */
export function readRules(path: string): string {
  const bytes = readInput(path, "--exclude-from");
  const text = new TextDecoder(ENCODING_BY_MARK[bytes.toString("hex", 0, 2)]).decode(bytes);
  const lines = text.split(text.includes("\n") ? /\r?\n/ : "\r");
  const bad = lines.findIndex(
    (line) => line.includes("\0") || (line.includes("\ufffd") && !line.startsWith("#")),
  );
  if (bad < 0) return text.includes("\n") ? text : lines.join("\n");
  throw new InputError(
    `line ${bad + 1} of --exclude-from ${quote(path)} is not UTF-8, nor UTF-16 with a byte-order mark`,
  );
}

/** git matches bytes, so that `?` is only part of an "é". This makes a character of each byte. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

/** What git would ignore, and what it would if rules and names were in the same Unicode form. */
export function rulesMatcher(texts: readonly string[]): Matcher {
  const rules = texts.join("\n");
  const [asWritten, composed] = [rules, rules.normalize()].map((form) =>
    ignore({ ignorecase: false }).add(asBytes(form)),
  );
  return (name, isFolder) => {
    const path = isFolder ? `${name}/` : name;
    return asWritten!.ignores(asBytes(path)) || composed!.ignores(asBytes(path.normalize()));
  };
}
