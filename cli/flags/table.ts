/**
 * The flags that describe a table, for the commands that take one in place of a folder. What the path
 * names decides between the two: a folder holds files, and anything else is a table.
 */
import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import type { TableOptions } from "../../services/table/source.ts";
import { attempt, InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import { onFile } from "../../system/file-errors.ts";
import { warn } from "../terminal.ts";
import { listOf, once, wholeNumber } from "../values.ts";
import type { ShapeFlags } from "./shape.ts";

export interface TableFlags extends Omit<TableOptions, "table" | "onWarning"> {
  readonly buckets?: number;
}

export function addTableFlags(command: Command): void {
  command
    .optionsGroup("A table, in place of a folder:")
    .option("--key <name>", "the key's column; alone, it says that there is a header", once(String))
    .option("--columns <a,b>", "name the columns of a file that has no header", listOf(String))
    .option(
      "--delimiter <character>",
      "what separates cells, such as ';' or tab (default: found from the first rows)",
      once(String),
    )
    .option("--encoding <name>", "such as windows-1252 (default: UTF-8 or UTF-16)", once(String))
    .option("--ignore-case", "let a key find its rows in any case")
    .option(
      "--buckets <count>",
      "a power of two (default: the number that makes a lookup smallest)",
      once(wholeNumber),
    )
    .option(
      "--rows <count>",
      "generate a table with this many rows of 32 bytes",
      once(wholeNumber),
    );
}

const OF_TABLES = ["--key", "--columns", "--delimiter", "--encoding", "--ignore-case", "--buckets"];
const OF_FOLDERS = ["--files", "--file-size", "--packed", "--exclude", "--exclude-from"];

const firstGiven = (names: readonly string[], flags: object): string | undefined =>
  names.find((name) => Reflect.get(flags, new Option(name).attributeName()) !== undefined);

/** Undefined for a folder, and for generated files. It refuses flags that are for the other kind. */
export function tableOptionsOf(
  path: string | undefined,
  flags: TableFlags & ShapeFlags,
): (TableOptions & { buckets?: number }) | undefined {
  const { rows, key, columns, delimiter, encoding, ignoreCase, buckets } = flags;
  if (path !== undefined && rows !== undefined)
    throw new InputError(`--rows generates a table, so it cannot go with ${quote(path)}`);
  const isTable =
    path === undefined ? rows !== undefined : attempt(() => !statSync(path).isDirectory());
  if (!isTable) {
    const flag = firstGiven(OF_TABLES, flags);
    if (flag === undefined) return undefined;
    if (path === undefined)
      throw new InputError(`${flag} is for a table`, { advice: "give its file, or --rows" });
    onFile(`read ${quote(path)}`, () => statSync(path));
    throw new InputError(`${flag} is for a table, but ${quote(path)} is a folder`);
  }
  const flag = firstGiven(OF_FOLDERS, flags);
  if (flag === "--files")
    throw new InputError("-M counts files, and a table has none", { advice: "give --buckets" });
  if (flag !== undefined) throw new InputError(`${flag} is for files, and not for a table`);
  const table = path;
  return { table, rows, key, columns, delimiter, encoding, ignoreCase, buckets, onWarning: warn };
}
