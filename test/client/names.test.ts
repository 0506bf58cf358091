import fc from "fast-check";
import { expect, test } from "vitest";
import { findFile } from "../../client/retrieval/names.ts";
import { printable } from "../../shared/text.ts";

const filesOf = (names) => names.map((name) => ({ name }));

test("a name is found as it is, as list shows it, and as list --json does", () => {
  const unit = fc.constantFrom(...'a"\\\n\t\x7f\u202e\u0301é😀 ');
  fc.assert(
    fc.property(fc.string({ unit, minLength: 1 }), (name) => {
      const forms = [name, printable(name), printable(JSON.stringify(name).slice(1, -1))];
      for (const typed of forms) expect(findFile(filesOf(["other", name]), typed)).toBe(1);
    }),
    { seed: 1 },
  );
});

test("names that look alike can each be asked for", () => {
  const files = filesOf(["a\tb", "a\\u0009b", "a\\tb", "\té", "\te\u0301"]);
  const typed = ["a\tb", "a\\u0009b", "a\\tb", "\\u0009é", "\\u0009e\u0301"];
  expect(typed.map((name) => findFile(files, name))).toEqual([0, 1, 2, 3, 4]);
});
