/**
 * Chooses how a file is read, from its first line and the options: as JSON Lines, as a plain list, or as
 * cells with a separator. Whether there is a header is never guessed, since a wrong guess would lose a
 * row or publish a false one. `key` alone says that there is one, and `columns` that there is none.
 */
import { InputError } from "../../../shared/errors.ts";
import { isQuotedCell, quote, quoteSome } from "../../../shared/text.ts";
import type { Format, Head } from "./format.ts";
import { jsonLinesFormat } from "./json-lines.ts";
import { isSameName } from "./names.ts";
import type { TableOptions } from "./row-source.ts";
import { separatedFormat } from "./separated.ts";
import { forEachLine, LINE_END } from "./text.ts";

const JSON_NAME = /\.(jsonl|ndjson|json)(\.gz)?$/i;
const JSON_OBJECT = /^\s*\{\s*("[^"]*"\s*:|\}?\s*$)/;
const JSON_ARRAY = /^\s*\[\s*(\{\s*("|$)|$)/;

const firstLineOf = ({ blocks }: Head): string => blocks[0]!.text.split(LINE_END, 1)[0]!;

/** Each line below `headerLine` is a key, quotes and commas included. */
function listFormat(path: string, name: string, headerLine: number): Format {
  return {
    keyAt: 0,
    start(visit, warn) {
      let firstQuoted = 0;
      return {
        read: (block) =>
          forEachLine(block, (text, line) => {
            if (line <= headerLine) return;
            if (firstQuoted === 0 && isQuotedCell(text)) firstQuoted = line;
            visit([text], line);
          }),
        end() {
          if (firstQuoted > 0)
            warn(
              `line ${firstQuoted} of ${quote(path)} is within quotes, which are kept as part of its key; ` +
                "if the file is CSV, give --delimiter comma",
            );
          return { rowFormat: "cells", columns: [name], key: name };
        },
      };
    },
  };
}

function jsonFormat(path: string, first: string, options: TableOptions): Format {
  const { key, columns, delimiter } = options;
  if (JSON_ARRAY.test(first))
    throw new InputError(`${quote(path)} is a JSON array, and not JSON Lines`, {
      advice: "write one object on each line, as jq -c '.[]' does",
    });
  if (key !== undefined && !columns && delimiter === undefined) return jsonLinesFormat(path, key);
  throw new InputError(`${quote(path)} is JSON Lines, and starts with ${quoteSome([first])}`, {
    advice: "it needs --key NAME, and takes neither --columns nor --delimiter",
  });
}

export function chooseFormat(head: Head, given: TableOptions): Format {
  const { path } = head;
  // A file of one column is a plain list, unless --delimiter says that it is CSV.
  const mayBeList = given.delimiter === undefined;
  const options = { ...given, delimiter: given.delimiter ?? head.announced };
  const { key, columns, delimiter } = options;
  const first = firstLineOf(head);
  if (mayBeList && columns?.length === 1 && !JSON_NAME.test(path))
    return listFormat(path, columns[0]!, 0);
  const looksLikeJson = JSON_OBJECT.test(first) || JSON_ARRAY.test(first);
  if (JSON_NAME.test(path) || (looksLikeJson && delimiter === undefined))
    return jsonFormat(path, first, options);
  if (columns) return separatedFormat(head, options);
  if (key === undefined)
    throw new InputError(`the first line of ${quote(path)} is ${quoteSome([first])}`, {
      advice:
        "if that is a header, name the key's column with --key NAME; " +
        "if it is a row, name the columns with --columns a,b",
    });
  if (mayBeList && isSameName(first, key))
    return listFormat(path, first.trim(), head.blocks[0]!.line);
  // A program that put the only name in quotes has quoted the cells below it too.
  const isOneColumn = isSameName(first, `"${key}"`);
  return separatedFormat(head, isOneColumn ? { ...options, delimiter: delimiter ?? "," } : options);
}
