/** The names of a table's columns: which of them `--key` means, and which lists of them are refused. */
import { InputError } from "../../../shared/errors.ts";
import { LIMITS } from "../../../shared/limits.ts";
import { plural, quoteSome, showCount } from "../../../shared/text.ts";
import { ROW_LIMIT } from "./faults.ts";

const loosely = (name: string): string => name.replace(/\s/g, "").toLowerCase().normalize("NFC");

/** Whether two names are the same but for case and spaces, as "First Name" and "firstname" are. */
export const isSameName = (one: string, other: string): boolean => loosely(one) === loosely(other);

/** The place of the key among the names, or -1. An exact match comes before any other. */
export function placeOfKey(names: readonly string[], key: string): number {
  if (names.includes(key)) return names.indexOf(key);
  const alike = names.filter((name) => isSameName(name, key));
  if (alike.length < 2) return names.indexOf(alike[0]!);
  throw new InputError(`--key ${quoteSome([key])} could mean any of ${quoteSome(alike)}`, {
    advice: "spell it exactly as one of them",
  });
}

/** What is wrong with the names, as the end of a sentence, if anything is. */
export function faultOfNames(names: readonly string[]): string | undefined {
  if (names.length > LIMITS.columns)
    return `has ${plural(names.length, "column")}, and the limit is ${showCount(LIMITS.columns)}`;
  if (Buffer.byteLength(names.join("")) > LIMITS.rowBytes)
    return `has names of over ${ROW_LIMIT} in all, which is the limit`;
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name))
      return name === ""
        ? "has more than one column without a name"
        : `repeats the column name ${quoteSome([name])}`;
    seen.add(name);
  }
  return undefined;
}
