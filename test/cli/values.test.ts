import { expect, test } from "vitest";
import {
  delay,
  duration,
  kill,
  listOf,
  number,
  SPLIT_DELAY,
  SPLIT_RATE,
  size,
  speed,
  timeout,
  wholeNumber,
} from "../../cli/values.ts";
import { findFile } from "../../client/retrieval/names.ts";
import { normaliseUrl } from "../../client/transport/connection.ts";

test.each([
  ["4k", 4096],
  ["4 KiB", 4096],
  ["4kib", 4096],
  ["4kB", 4000],
  ["1MB", 1e6],
  ["1.5M", 1.5 * 2 ** 20],
  ["0", 0],
  ["12 bytes", 12],
  ["2G", 2 ** 31],
])("the size %s is %i bytes", (text, bytes) => expect(size(text)).toBe(bytes));

test.each(["", "k", "-1", "4 kk", "0x10"])("%j is no size", (text) => {
  expect(() => size(text)).toThrow(/a size such as/);
});

test("counts and times are read as typed", () => {
  expect(["100000", "100,000", "100_000", "1e5"].map((text) => wholeNumber(text))).toEqual([
    1e5, 1e5, 1e5, 1e5,
  ]);
  for (const text of ["1,5", "2.5", "-1", "", "ten"])
    expect(() => wholeNumber(text)).toThrow(/whole number/);
  expect([duration("2", "s"), duration("2", "ms"), duration(".5 s", "ms")]).toEqual([2000, 2, 500]);
  expect([delay("2@50ms"), delay("50")]).toEqual([{ server: 2, ms: 50 }, { ms: 50 }]);
});

const [rates, delays] = [listOf(number, SPLIT_RATE), listOf(delay, SPLIT_DELAY)];

test.each([
  ["10.000", wholeNumber, /ambiguous/],
  ["1.000.000", wholeNumber, /1000000 or 1/],
  ["4.096", size, /ambiguous/],
  ["2@1.000", kill, /ambiguous/],
  ["1,5k", size, /as in 1\.5k/],
  ["2,5", timeout, /as in 2\.5/],
  ["0,500", number, /as in 0\.500/],
  ["0,1", rates, /as in 0\.1/],
  ["0.5,0,6", rates, /as in 0\.5,0\.6/],
  ["2@1,5s", delays, /as in 2@1\.5s/],
])("%s is refused, with what was meant", (text, parse, hint) => {
  expect(() => parse(text)).toThrow(hint);
});

test.each([
  ["1,500k", size, [1500 * 1024, 1536]],
  ["1,024kB", size, [1_024_000, 1024]],
  ["1,500kB/s", speed, [1_500_000, 1500]],
  ["4.096", size, [4096]],
  ["1.500", wholeNumber, [1500]],
  ["1,500ms", timeout, [1500, 1.5]],
  ["1,250", number, [1250, 1.25]],
  ["2@1,500ms", delays, [[{ server: 2, ms: 1500 }], [{ server: 2, ms: 1.5 }]]],
])("%s is ambiguous, and each spelling that is advised is read as meant", (text, parse, meant) => {
  expect(() => parse(text)).toThrow(/ambiguous/);
  try {
    parse(text);
  } catch ({ message }) {
    const advised = /^Expected (.*), since/.exec(message)[1].split(" or ");
    expect(advised.map((spelling) => parse(spelling))).toEqual(meant);
  }
});

test("in a list, a spelling is advised only if one comma alone can be at fault", () => {
  expect(() => delays("50,2@1,5s")).toThrow("as in 50,2@1.5s");
  expect(() => rates("0,5,0,6")).toThrow(/a comma only between two values\.$/);
  expect(() => delays("1,000.5ms")).toThrow(/a comma only between two values\.$/);
});

test("commas and points that can mean one thing only are taken", () => {
  expect([
    wholeNumber("1,000"),
    size("4,096"),
    size("1.500kB"),
    number("1.000"),
    speed("2kB/s"),
  ]).toEqual([1000, 4096, 1500, 1, 2000]);
  expect([rates("0.5,1"), rates("1,0.5,2/3")]).toEqual([
    [0.5, 1],
    [1, 0.5, 2 / 3],
  ]);
  expect(delays("50,2@100")).toEqual([{ ms: 50 }, { server: 2, ms: 100 }]);
});

test.each([
  ["localhost:8001", "http://localhost:8001"],
  [" HTTP://127.0.0.1:8001// ", "http://127.0.0.1:8001"],
  ["[::1]:8001/", "http://[::1]:8001"],
  ["https://example.org/shard-1/", "https://example.org/shard-1"],
])("the address %j is %s", (typed, url) => expect(normaliseUrl(typed)).toBe(url));

test.each(["", "8001", "ftp://a", "a:b", "127.0.0.1;8001", "http://me:secret@a"])(
  "%j is no address",
  (typed) => {
    expect(() => normaliseUrl(typed)).toThrow(/not a server address/);
  },
);

test("a name is found in either Unicode form, or close ones are suggested", () => {
  const files = ["docs/report.pdf", "caf\u00e9", "cafe\u0301", "nin\u0303o"].map((name) => ({
    name,
  }));
  expect(
    ["caf\u00e9", "cafe\u0301", "ni\u00f1o", "./docs/report.pdf"].map((name) =>
      findFile(files, name),
    ),
  ).toEqual([1, 2, 3, 0]);
  for (const typed of ["docs/reprot.pdf", "Report.pdf"])
    expect(() => findFile(files, typed)).toThrow(/did you mean "docs\/report.pdf"\?/);
  expect(() => findFile(files, "something else")).toThrow(/wpir list/);
});
