import { execFileSync, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { tableOptionsOf } from "../../cli/flags/table.ts";
import { blocksOf } from "../../services/table/read/text.ts";
import { openTable } from "../../services/table/source.ts";
import { InputError } from "../../shared/errors.ts";
import { MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { tempFolder } from "../support/files.ts";

async function drain(options, seed?) {
  const [rows, lines, warnings] = [[], [], []];
  const source = await openTable({ ...options, onWarning: (text) => warnings.push(text) }, seed);
  const table = await source.forEachRow((cells, line) => {
    rows.push(cells);
    lines.push(line);
  });
  return { ...table, keyAt: source.keyAt, rows, lines, warnings };
}

function save(content, name = "table") {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

const KEY = { key: "word" };
const read = (content, options = KEY) => drain({ table: save(content), ...options });
const rowsOf = async (content, options?) => (await read(content, options)).rows;
const utf16 = (text) => Buffer.from(text, "utf16le");
const latin1 = (text) => Buffer.from(text, "latin1");

const CLEAN = "word,meaning\napple,007\ncafé,上 €\n";
const ROWS = [
  ["apple", "007"],
  ["café", "上 €"],
];
/** More rows than the separator is found from, and more bytes than one chunk. */
const LONG = `word,meaning\n${times(9000, (at) => `w${at},meaning\n`).join("")}`;

describe("files that give the clean file's rows", () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      "no last line end": CLEAN.trim(),
      "a byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16LE": utf16(`\ufeff${CLEAN}`),
      "UTF-16BE": utf16(`\ufeff${CLEAN}`).swap16(),
      "UTF-16LE without a mark": utf16(CLEAN),
      "UTF-16BE without a mark": utf16(CLEAN).swap16(),
      gzip: gzipSync(CLEAN),
      "gzip of UTF-16": gzipSync(utf16(`\ufeff${CLEAN}`)),
      CRLF: CLEAN.replaceAll("\n", "\r\n"),
      "lone CR": CLEAN.replaceAll("\n", "\r"),
      "mixed line ends": CLEAN.replace("\n", "\r\n"),
      "blank rows": `\n,\n${CLEAN.replaceAll("\n", "\n\n , \n")}`,
      semicolons: CLEAN.replaceAll(",", ";"),
      tabs: CLEAN.replaceAll(",", "\t"),
      colons: CLEAN.replaceAll(",", ":"),
      bars: CLEAN.replaceAll(",", "|"),
      "a sep= line": `\ufeffsep=^\r\n${CLEAN.replaceAll(",", "^")}`,
      "every cell quoted": CLEAN.replace(/[^,\n]+/g, '"$&"'),
      "spaces in the header": CLEAN.replace("word,meaning", " word , meaning"),
      "trailing separators": CLEAN.replaceAll("\n", ",,\n"),
      "trailing separators in the header only": CLEAN.replace("\n", ",\n"),
      "trailing separators in the rows only": CLEAN.replace(/(7|€)\n/g, "$1,\n"),
    }),
  )("%s", async (_, content) => {
    const expected = { columns: ["word", "meaning"], key: "word", rows: ROWS, warnings: [] };
    expect(await read(content)).toMatchObject(expected);
  });

  test.each(["Fruit\n\n", "Fruit,\n,\n", "word,\n", "Made: today\n", "Fruit\n".repeat(20)])(
    "the title %j, which a warning names",
    async (title) => {
      const { rows, warnings } = await read(title + CLEAN);
      expect(rows).toEqual(ROWS);
      expect(warnings).toEqual([expect.stringContaining(`"${title.split(/[,\n]/)[0]}"`)]);
    },
  );
});

test("a header is matched in any case and without its spaces, and an exact match comes first", async () => {
  const loose = await read("n, First Name\n1,Ann\n", { key: "firstname" });
  expect(loose).toMatchObject({ key: "First Name", keyAt: 1 });
  expect((await read("Word,word\na,b\n")).keyAt).toBe(1);
});

test("--columns names a file without a header, whose key is the first unless --key says otherwise", async () => {
  const columns = ["hash", "__proto__"];
  const rows = [
    ["00A1", "3"],
    ["FF02", "12"],
  ];
  const content = "00A1:3\r\nFF02:12\r\n";
  expect(await read(content, { columns })).toMatchObject({ columns, key: "hash", rows });
  expect((await read(content, { columns, key: "__proto__" })).keyAt).toBe(1);
});

test("a header that --columns turns into a row is kept, and warned of", async () => {
  const { rows, warnings } = await read(CLEAN, { columns: ["Word", "meaning"] });
  expect(rows).toEqual([["word", "meaning"], ...ROWS]);
  expect(warnings).toEqual([expect.stringMatching(/line 1 .* if it is a header/)]);
});

test("each line of a list is a key, quotes and commas included", async () => {
  const keys = ["sep=;", '"open', "a,b", '{"a":1}', " x "];
  const rows = keys.map((key) => [key]);
  expect(await rowsOf(keys.join("\n"), { columns: ["word"] })).toEqual(rows);
  expect(await rowsOf(` Word\r\n\r\n${keys.join("\r\n")}`)).toEqual(rows);
  expect(await rowsOf('"word"\n"a,b"\n')).toEqual([["a,b"]]);
});

test("a spreadsheet's one column is warned of as a list, and --delimiter reads it as CSV", async () => {
  const saved = 'apple\r\n"Smith, John"\r\n"5"" disk"\r\n';
  for (const [content, options, line] of [
    [`word\r\n${saved}`, KEY, 3],
    [saved, { columns: ["word"] }, 2],
  ]) {
    const { rows, warnings } = await read(content, options);
    expect(rows.flat()).toEqual(["apple", '"Smith, John"', '"5"" disk"']);
    expect(warnings).toEqual([expect.stringMatching(`line ${line} .* quotes.*--delimiter`)]);
    for (const start of ["", "sep=,\r\n"])
      expect(await read(start + content, { ...options, delimiter: "comma" })).toMatchObject({
        rows: [["apple"], ["Smith, John"], ['5" disk']],
        warnings: [],
      });
  }
  expect((await read('word\n"a"\n"a","b"\n"\n')).warnings).toEqual([]);
});

test("a colon before // separates nothing", async () => {
  const options = { columns: ["url", "n"] };
  for (const separator of ",:")
    expect(await rowsOf(`http://a.org${separator}1\n`, options)).toEqual([["http://a.org", "1"]]);
});

test("--delimiter settles a doubt, and takes names", async () => {
  for (const delimiter of ["\t", "\\t", "TAB"])
    expect(await rowsOf("word\ta,b\nx\t1,2\n", { ...KEY, delimiter })).toEqual([["x", "1,2"]]);
});

test("a quote within a cell is text, and a first column may have no name", async () => {
  const table = await read(',word\n0,5" disk\n');
  expect(table).toMatchObject({ columns: ["", "word"], rows: [["0", '5" disk']] });
});

test("a cell that spans lines is warned of, unless the separator is a comma or a semicolon", async () => {
  for (const separator of ",;\t:|") {
    const { lines, warnings } = await read('word,n\na,"1\nb,2"\nc,3\n'.replaceAll(",", separator));
    expect(lines).toEqual([2, 4]);
    const expected = ",;".includes(separator) ? [] : [expect.stringMatching(/line 2 to line 3/)];
    expect(warnings).toEqual(expected);
  }
});

test("a cell may span many chunks", async () => {
  const cell = 'a""\r\n'.repeat(50_000);
  const { rows, lines } = await read(`word,n\r\nx,"${cell}"\r\ny,2`);
  expect(rows[0][1]).toBe(cell.replaceAll('""', '"'));
  expect(lines).toEqual([2, 50_003]);
});

test("rows with an empty key are left out and counted, and a table without rows is warned of", async () => {
  const { rows, warnings } = await read(`${CLEAN},1\n ,2\n`);
  expect(rows).toEqual(ROWS);
  expect(warnings).toEqual([expect.stringMatching(/left out 2 rows .* line 4/)]);
  expect((await read("word,n\n")).warnings).toEqual([expect.stringMatching(/has no rows/)]);
});

test("windows-1252 has its own characters from 0x80 to 0x9f", async () => {
  for (const encoding of ["windows-1252", "cp1252", "latin-1"])
    expect(await rowsOf(latin1("word\n\x80\x93\x9f\xe9\n"), { ...KEY, encoding })).toEqual([
      ["€“Ÿé"],
    ]);
});

test("a line of JSON is kept as written, and so are the digits of a key that is a number", async () => {
  const keys = ["12345678901234567890", "1.50", "1e3", "-0", "7", "true"];
  const lines = keys.map((key) => `{"__proto__": "a\\"1", "Word": ${key}}`);
  const table = await read([...lines, '{"Word":null}', '{"other":1}'].join("\r\n"));
  expect(table).toMatchObject({
    rowFormat: "json",
    columns: ["__proto__", "Word", "other"],
    key: "Word",
    rows: keys.map((key, at) => [key, lines[at]]),
    warnings: [expect.stringMatching(/left out 2 rows/)],
  });
});

test("a row of exactly 1 MiB as stored is the longest", async () => {
  // The key takes 2 bytes, and the length of the other cell 3.
  const options = { ...KEY, delimiter: "," };
  const withCell = (length) => read(`word,n\nk,"${'""'.repeat(length)}"\n`, options);
  expect((await withCell(MiB - 5)).rows[0][1]).toHaveLength(MiB - 5);
  await expect(withCell(MiB - 4)).rejects.toThrow(/line 2 .* over 1 MiB/);
});

test.each([
  ["neither --key nor --columns", CLEAN, /"word,meaning".*--key NAME.*--columns a,b/, {}],
  ["JSON Lines without --key", '{"a":1}', /needs --key/, {}],
  ["an unknown key", CLEAN, /no column "x", only "word", "meaning"/, { key: "x" }],
  ["a key outside --columns", CLEAN, /not among/, { key: "x", columns: ["a", "b"] }],
  ["a key that fits two columns", "Word,WORD\na,b\n", /could mean/],
  ["too few names", "a,b,c\n", /line 1 .* too many cells/, { columns: ["a", "b"] }],
  ["two separators that fit", "word,a;b\n1,2;3\n", /comma or semicolon.*--delimiter/],
  ["no separator that fits", "word meaning\na b\n", /--delimiter/],
  ["a title in a file of one column", "Fruit\nword\napple\n", /line 1 .* not a header/],
  ["a title as wide as the header", `a,b\n${CLEAN}`, /no column "word"/],
  ["21 titles", "Fruit\n".repeat(21) + CLEAN, /not a header/],
  ["too many cells", `${CLEAN}a,b,c\n`, /line 4 .* too many cells.*needs quotes.*--delimiter/],
  ["a misspelt key, and a row too wide", "wort,meaning\na,b,c\n", /it has "wort", "meaning"/],
  ["one row with an empty cell too many", `${LONG}a,b,\n`, /line 9002 .* too many cells/],
  ["too few cells", `${LONG}a\n`, /line 9002 .* too few cells/],
  ["an open quote", `${CLEAN}a,"b\nc,d\n`, /line 4 .* open quote/],
  ["an open quote in the header", `"${CLEAN}`, /line 1 .* open quote/],
  ["an open quote in a long file", `${LONG}a,"${"b\n".repeat(2 * MiB)}`, /line 9002 .* open quote/],
  ["text after a quote", `${LONG}a,"b"c\n`, /line 9002 .* after a closing quote/],
  ["a repeated name", "word,a, a\n1,2,3\n", /line 1 .* repeats the column name "a"/],
  ["a header over 1 MiB", `word,${"a".repeat(MiB)}\n`, /line 1 .* over 1 MiB/],
  ["a repeated name in --columns", CLEAN, /--columns repeats/, { columns: ["a", "a"] }],
  ["bytes that are not UTF-8", latin1(`${LONG}é,1\n`), /line 9002 .* not UTF-8.*--encoding/],
  ["half a character of UTF-16", utf16(CLEAN).subarray(0, -1), /line 3 .* not UTF-16/],
  ["an unknown encoding", CLEAN, /--encoding "x" is not known/, { ...KEY, encoding: "x" }],
  ["a long delimiter", CLEAN, /--delimiter must be/, { ...KEY, delimiter: "ab" }],
  ["xlsx and ods", latin1("PK\x03\x04rest"), /workbook.*as CSV/],
  ["xls", latin1("\xd0\xcf\x11\xe0\xa1\xb1"), /workbook.*as CSV/],
  ["gzip that is cut short", gzipSync(LONG).subarray(0, -20), /damaged gzip/],
  ["an empty file", "\n \n", /is empty/],
  ["a JSON array", '[{"word":"a"}]', /JSON array/],
  ["a JSON array on many lines", '[\n{"word":"a"}\n]', /JSON array/],
  ["broken JSON", '{"word":"a"}\n\n{"word":', /line 3 .* not JSON/],
  ["JSON that is no object", '{"word":"a"}\n[1]', /line 2 .* not a JSON object/],
  ["a key that is an object", '{"word":{}}', /line 1 .* as its key/],
  ["JSON without the key", '{"a":1}', /no line .* "word", only "a"/],
])("refuses %s", async (_, content, message, options = KEY) => {
  const error = await read(content, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test("a line that never ends is refused after a few MiB", async () => {
  let taken = 0;
  async function* endless() {
    for (; ; taken += MiB / 4) yield Buffer.alloc(MiB / 4, "a");
  }
  await expect(blocksOf("t", endless()).next()).rejects.toThrow(/line 1 .* over 1 MiB/);
  expect(taken).toBeLessThan(3 * MiB);
});

test("a chunk may end anywhere, within a character or a CRLF too", async () => {
  const lines = ["a😀\r\n", "上\r", "\ufeffb\n", "c"];
  const text = `\ufeff${lines.join("")}`;
  for (const bytes of [Buffer.from(text), utf16(text), utf16(text).swap16()]) {
    const chunks = [bytes.subarray(0, 3), ...[...bytes.subarray(3)].map((byte) => Buffer.of(byte))];
    const blocks = [];
    for await (const block of blocksOf("t", chunks)) blocks.push(block);
    expect(blocks).toEqual(lines.map((line, at) => ({ text: line, line: at + 1 })));
  }
});

test("a file can be read again and warns once, and a pipe is read once", async () => {
  const [table, warnings] = [save(`Title\n${LONG}`), []];
  const count = async (source) => {
    let rows = 0;
    await source.forEachRow(() => rows++);
    return rows;
  };
  const file = await openTable({ table, ...KEY, onWarning: (text) => warnings.push(text) });
  expect([await count(file), await count(file), warnings.length]).toEqual([9000, 9000, 1]);

  execFileSync("mkfifo", [`${table}.pipe`]);
  spawn("cp", [table, `${table}.pipe`]);
  const pipe = await openTable({ table: `${table}.pipe`, ...KEY });
  expect(await count(pipe)).toBe(9000);
  await expect(count(pipe)).rejects.toThrow(/is a pipe/);
});

test("a generated table has distinct keys and rows of 32 bytes, which the seed decides", async () => {
  const { rows } = await drain({ rows: 1000 }, 5);
  expect(new Set(rows.map(([key]) => key)).size).toBe(1000);
  expect(new Set(rows.map((cells) => cells.join("").length))).toEqual(new Set([32]));
  expect((await drain({ rows: 1000 }, 5)).rows).toEqual(rows);
  expect((await drain({ rows: 1000 }, 6)).rows).not.toEqual(rows);
  await expect(drain({ rows: 5, ...KEY })).rejects.toThrow(/--key describes a file/);
});

test("the flags of tables and of folders refuse each other", () => {
  const [file, folder] = [save(CLEAN), tempFolder()];
  expect(tableOptionsOf(file, { ...KEY, buckets: 4 })).toMatchObject({ table: file, buckets: 4 });
  expect(tableOptionsOf(undefined, { rows: 9 })).toMatchObject({ rows: 9 });
  expect(tableOptionsOf(folder, { packed: true })).toBeUndefined();
  expect(() => tableOptionsOf(folder, { ignoreCase: true })).toThrow(/--ignore-case .* a folder/);
  expect(() => tableOptionsOf(undefined, KEY)).toThrow(/--key is for a table/);
  expect(() => tableOptionsOf(`${file}x`, KEY)).toThrow(/does not exist/);
  expect(() => tableOptionsOf(file, { fileSize: 1 })).toThrow(/--file-size is for files/);
  expect(() => tableOptionsOf(file, { files: 4 })).toThrow(/--buckets/);
  expect(() => tableOptionsOf(file, { rows: 4 })).toThrow(/--rows/);
});

test("any table reads back exactly from CSV, TSV and JSON Lines", async () => {
  const odd = [...'",;\t:|\n\r \\\0\ufeffa0é上😀', "\r\n", "://", "sep=", "word"];
  const cell = fc.string({ unit: fc.constantFrom(...odd), maxLength: 5 });
  const row = fc.tuple(
    cell.filter((key) => key.trim() !== ""),
    cell,
    cell,
  );
  const columns = ["word", "__proto__", 'a "b"'];
  const table = save("");
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 1, maxLength: 8 }),
    fc.constantFrom(",", ";", "\t", "json"),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.constantFrom(Buffer.from, gzipSync, utf16),
    async (rows, separator, end, toBytes) => {
      const needsQuotes = new RegExp(`^"|[\r\n${separator}]`);
      const written = (text) => (needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
      const objectOf = (cells) => Object.fromEntries(columns.map((name, at) => [name, cells[at]]));
      const lines =
        separator === "json"
          ? rows.map((cells) => JSON.stringify(objectOf(cells)))
          : [columns, ...rows].map((cells) => cells.map(written).join(separator));
      writeFileSync(table, toBytes(lines.join(end)));
      const found = await drain({ table, ...KEY });
      expect(found.columns).toEqual(columns);
      expect(found.rows).toEqual(
        separator === "json" ? rows.map(([key], at) => [key, lines[at]]) : rows,
      );
    },
  );
  await fc.assert(property, { seed: 31, numRuns: 300 });
});
