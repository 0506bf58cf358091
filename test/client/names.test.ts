import fc from "fast-check";
import { expect, test } from "vitest";
import { findFile, NameList } from "../../client/retrieval/names.ts";
import { Selection } from "../../client/retrieval/selection.ts";
import { seededRandom } from "../../shared/random.ts";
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

test("spaces around a name are dropped only if the store lacks the name with them", () => {
  const files = filesOf(["a", "a ", "b"]);
  expect(["a", "a ", " b\t"].map((name) => findFile(files, name))).toEqual([0, 1, 2]);
});

test("padding is uniform among the other files, and takes as many draws for any list", () => {
  const files = filesOf(["a", "d/1", "d/2", "d/3", "e", "f"]);
  const random = seededRandom(1);
  const boundsFor = (names) => {
    const bounds = [];
    const int = (bound) => bounds.push(bound) && random.int(bound);
    new Selection(files, new NameList(names)).padded({ int }, 4);
    return bounds;
  };
  expect(boundsFor(["d/", "f"])).toEqual(boundsFor(["a"]));

  const selection = new Selection(files, new NameList(["e", "d/1"]));
  const counts = {};
  for (let turn = 0; turn < 6000; turn++) {
    const list = selection.padded(random, 4).join("");
    counts[list] = (counts[list] ?? 0) + 1;
  }
  expect(Object.keys(counts).sort()).toEqual(["0124", "0134", "0145", "1234", "1245", "1345"]);
  for (const count of Object.values(counts)) expect(Math.abs(count - 1000)).toBeLessThan(120);
});
