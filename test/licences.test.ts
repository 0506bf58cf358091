/** What the package says of its licences, and of the Node that it needs. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { licencesOf } from "../scripts/licences.mjs";
import { ROOT, tempFolder, writeFiles } from "./support/files.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");

function entryFor(files, fields) {
  const folder = join(tempFolder(), "node_modules/some");
  writeFiles(folder, { ...files, "package.json": JSON.stringify(fields) });
  return licencesOf([join(folder, "index.js")]);
}

test("every entry of LICENCES.txt has the terms of a licence", () => {
  const entries = read("dist/bundle/LICENCES.txt").split(/^== /m).slice(1);
  expect(entries.find((entry) => entry.startsWith("abstract-logging"))).toMatch(
    /Copyright \(c\) \w/,
  );
  for (const entry of entries) expect(entry).toMatch(/permission/i);
});

test("a package's own text comes before what its package.json declares", () => {
  const fields = { license: "MIT", author: { name: "the authors" } };
  expect(entryFor({ LICENSE: "Terms\n", NOTICE: "Notes\n" }, fields)).toBe(
    "== some\n\nTerms\n\nNotes\n",
  );
  expect(entryFor({}, fields)).toContain("Copyright (c) the authors\n\nPermission");
});

test.each([
  [{}, {}],
  [{ LICENSE: " \n" }, { license: "MIT" }],
  [{ NOTICE: "Notes" }, { license: "ISC", author: "the authors" }],
])("a package with %j and %j fails the build", (files, fields) => {
  expect(() => entryFor(files, fields)).toThrow(/some cannot be bundled/);
});

test("the README names the versions of Node that package.json does", () => {
  const ranges = JSON.parse(read("package.json")).engines.node.split(" || ");
  const words = ranges.map((range) => {
    const [, sign, major, minor] = /^(\^|>=)(\d+)\.(\d+)\.0$/.exec(range);
    return sign === "^"
      ? `Node ${major} from ${major}.${minor} on`
      : `Node ${major}.${minor} or later`;
  });
  expect(read("README.md")).toContain(`With ${words.join(", or ")},`);
});
