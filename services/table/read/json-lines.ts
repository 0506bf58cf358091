/**
 * JSON Lines: one object on each line. A row is the key and the line as it was written, so that no value
 * changes on its way to the user. The line is parsed only to check it, and to find its key.
 */
import { InputError, messageOf } from "../../../shared/errors.ts";
import { LIMITS } from "../../../shared/limits.ts";
import { printable, quote, quoteSome, showCount } from "../../../shared/text.ts";
import { lineFault, ROW_LIMIT } from "./faults.ts";
import type { Format, RowReader } from "./format.ts";
import { placeOfKey } from "./names.ts";
import type { VisitRow } from "./row-source.ts";
import { forEachLine } from "./text.ts";

type Members = Record<string, unknown>;

const ONE_A_LINE = "JSON Lines has one whole object on each line";
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function objectOn(path: string, text: string, line: number): Members {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw lineFault(path, line, `is not JSON (${printable(messageOf(error))})`, ONE_A_LINE);
  }
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Members;
  throw lineFault(path, line, "is not a JSON object", ONE_A_LINE);
}

/**
 * A number's own digits. `JSON.parse` rounds 12345678901234567890, and turns 1.50 into 1.5. Unless the
 * number is surely a plain integer, the line is parsed again with all its numbers put in quotes.
 */
function numberAsWritten(text: string, name: string, value: number): string {
  if (Number.isSafeInteger(value) && value !== 0 && !/\d[.eE]/.test(text)) return String(value);
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? token : `"${token}"`,
  );
  return JSON.parse(quoted)[name];
}

export function jsonLinesFormat(path: string, key: string): Format {
  function start(visit: VisitRow): RowReader {
    /** Every member that any line has, in the order in which they were met. */
    const columns = new Set<string>();
    let nameBytes = 0;
    /** The key's name as the file spells it, from the first line that has it. */
    let keyName: string | undefined;

    function addColumn(name: string, line: number): void {
      columns.add(name);
      nameBytes += Buffer.byteLength(name);
      if (columns.size <= LIMITS.columns && nameBytes <= LIMITS.rowBytes) return;
      const limit = `${showCount(LIMITS.columns)} names, of ${ROW_LIMIT} in all`;
      const advice = "move members whose names vary into an inner object";
      throw lineFault(path, line, `takes the table's columns over the limit of ${limit}`, advice);
    }

    function readLine(text: string, line: number): void {
      const members = objectOn(path, text, line);
      const names = Object.keys(members);
      for (const name of names) if (!columns.has(name)) addColumn(name, line);
      const name = names[placeOfKey(names, keyName ?? key)];
      keyName ??= name;
      const value = name === undefined ? "" : (members[name] ?? "");
      if (typeof value === "object")
        throw lineFault(path, line, "has a list or an object as its key, and not text or a number");
      visit(
        [typeof value === "number" ? numberAsWritten(text, name!, value) : `${value}`, text],
        line,
      );
    }

    return {
      read: (block) => forEachLine(block, readLine),
      end() {
        if (keyName !== undefined)
          return { rowFormat: "json", columns: [...columns], key: keyName };
        const others = columns.size > 0 ? `, only ${quoteSome([...columns])}` : "";
        throw new InputError(`no line of ${quote(path)} has the member ${quote(key)}${others}`);
      },
    };
  }
  return { keyAt: 0, start };
}
