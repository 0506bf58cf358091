/** Rules count from their own folder too, and the user is told what they may have missed. */
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { encode } from "../../index.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { folderOf, HAS_GIT, published } from "../support/folders.ts";
import { wpirJson } from "../support/processes.ts";

/** What `root/folder` publishes under these files of rules, less the hidden files. */
function under(root, folder, rules, exclude = []) {
  writeFiles(root, rules);
  const excludeFrom = Object.keys(rules).map((name) => join(root, name));
  const { names, warnings } = published(join(root, folder), { exclude, excludeFrom });
  return {
    names: names.filter((name) => !name.endsWith(".gitignore")),
    warnings: warnings.filter((warning) => !/hidden file|^padding/.test(warning)),
  };
}

describe("rules in another folder than the top", () => {
  test.each(["pkg", "a b ", "[x]*?", "#!", "a\\b", "a\nb", "(a|b)+$^{1}", "cafe\u0301"])(
    "in %j count from there and from the top",
    (sub) => {
      const root = folderOf([`${sub}/private/key`, `${sub}/deep/private/a`, "private/key", "b"]);
      expect(under(root, ".", { [`${sub}/.gitignore`]: "/private/" })).toEqual({
        names: [`${sub}/deep/private/a`, "b"].sort(),
        warnings: [],
      });
    },
  );

  test.skipIf(!HAS_GIT)(
    "leave out just what git check-ignore names, from the top or from their own folders",
    () => {
      const leaves = "a.log keep.log build/a build/keep.log doc/a.txt doc/sub/b #a !b c".split(" ");
      const names = ["", "pkg/", "pkg/in/"].flatMap((at) => [...leaves, "s "].map((n) => at + n));
      const patterns = [
        ..."*.log !keep.log /*.log !/a.log build/ !build/ /build doc/*.txt doc/** **/b".split(" "),
        ..."!doc/sub/ #a \\#a \\!b !#a /c in/c /p/c p/pkg/*.log pkg/doc /in/ !in ? / !".split(" "),
        ..."* !*/ ** /** **/ /* */c doc/**/b !c".split(" "),
        ...["s\\ ", "c  ", "build/ ", "", " "],
      ];
      const root = folderOf([...names, "always"].map((name) => `p/${name}`));
      const [repository, plain] = [tempFolder(), folderOf(names)];
      const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_DIR: repository };
      execFileSync("git", ["init", "--quiet", "--bare"], { env });
      const ignoredIn = (cwd, prefix) => {
        const args = "-c core.ignoreCase=false --work-tree=. check-ignore -z --stdin".split(" ");
        const input = names.map((name) => prefix + name).join("\0");
        const { stdout, stderr } = spawnSync("git", args, { cwd, env, input, encoding: "utf8" });
        expect(stderr).toBe("");
        return stdout.split("\0").map((name) => name.slice(prefix.length));
      };
      const files = ["", "p/", "p/pkg/", "p/pkg/in/"].map((at) => `${at}.gitignore`);
      const text = fc.array(fc.constantFrom(...patterns), { maxLength: 3 });
      let onlyByOwnFolder = 0;
      fc.assert(
        fc.property(
          fc.shuffledSubarray(files, { minLength: 4 }),
          fc.array(text, { minLength: 4, maxLength: 4 }),
          (order, texts) => {
            const rules = Object.fromEntries(
              order.map((file, at) => [file, [...texts[at], "!/p", "!always"].join("\n")]),
            );
            const { names: actual } = under(root, "p", rules);
            writeFiles(plain, { ".gitignore": Object.values(rules).join("\n") });
            const [fromTop, own] = [ignoredIn(plain, ""), ignoredIn(root, "p/")];
            onlyByOwnFolder += own.filter((name) => !fromTop.includes(name)).length;
            const kept = names.filter((name) => !fromTop.includes(name) && !own.includes(name));
            expect(actual).toEqual([...kept, "always"].sort());
          },
        ),
        { seed: 1, numRuns: 100 },
      );
      expect(onlyByOwnFolder).toBeGreaterThan(50);
    },
  );

  test.each([
    ["a link to their folder", "p", "p/alias/rules", { "p/alias": "pkg" }],
    ["a link to the folder", "alias", "p/pkg/rules", { alias: "p" }],
    ["a link to their file", "p", "alias", { alias: "p/pkg/rules" }],
  ])("keep their place through %s", (_, folder, path, links) => {
    const root = folderOf(["p/pkg/key", "p/pkg/a", "p/pkg/rules"], links);
    const { names } = under(root, folder, { [path]: "/key" });
    expect(names).toContain("pkg/a");
    expect(names.filter((name) => name.endsWith("key"))).toEqual([]);
  });

  test("count where a link leads out of the folder", () => {
    const root = folderOf(["p/a", "far/key", "far/b"], { "p/far": "../far", "p/k": "../far/key" });
    expect(under(root, "p", { "far/.gitignore": "/key" }).names).toEqual(["a", "far/b"]);
  });

  test("that leave out the folder itself are refused in a .gitignore, and else count from the top", () => {
    expect(under(folderOf(["p/a", "p/public/b"]), "p", { rules: "/*\n!/public" })).toEqual({
      names: ["public/b"],
      warnings: [expect.stringMatching(/leaves out all of .* only from the top$/)],
    });
    expect(() => under(folderOf(["dist/a"]), "dist", { ".gitignore": "dist/" })).toThrow(
      /\.gitignore" leaves out all of ".*dist".*give a copy/,
    );
  });
});

describe("a warning names", () => {
  test.each([
    ["", /rules" holds no rules$/],
    ["# note\r\n  \r\n", /rules" holds no rules$/],
    ["*.key\n!b.key", /rules" matched nothing$/],
  ])("a file of rules that says %j", (text, warning) => {
    const rules = { first: "*.log", rules: text, last: "!a.log" };
    expect(under(folderOf(["p/a.log", "p/b.log"]), "p", rules)).toEqual({
      names: ["a.log"],
      warnings: [expect.stringMatching(warning)],
    });
  });

  test("what only letter case keeps in, under a glob or a rule", () => {
    const near = ["Private/key", "Server.PEM", "\u00c9t\u00e9"];
    const root = folderOf(
      [...near, "a.pem", "private/key", "\u00e9t\u00e9", "b"].map((n) => `p/${n}`),
    );
    const patterns = ["*.pem", "/private/", "\u00e9t\u00e9"];
    const listed = near.map((name) => `"${name}"`).join(", ");
    const warnings = [expect.stringMatching(new RegExp(`3 files .* letter case.*: ${listed}$`))];
    expect(under(root, "p", {}, patterns).warnings).toEqual(warnings);
    expect(under(root, "p", { rules: patterns.join("\n") }).warnings).toEqual(warnings);
  });

  test("a .gitignore that is not read, even if it is left out itself", () => {
    const root = folderOf(["a", "b", "pkg/.gitignore", "pkg/x", "pkg/y", "gone/.gitignore"]);
    const top = { ".gitignore": "b\ngone/" };
    for (const exclude of [[], [".*"]])
      expect(under(root, ".", top, exclude).warnings).toEqual([
        expect.stringMatching(/^not reading the rules in "[^"]*pkg\/\.gitignore";/),
      ]);
    expect(under(root, ".", { ...top, "pkg/.gitignore": "x" }).warnings).toEqual([]);
  });
});

test("a store holds names and bytes only, and --dry-run lists an empty folder as skipped", async () => {
  const folder = folderOf(["run.sh"]);
  const storeId = async () => (await encode({ folder, out: tempFolder() })).manifest.storeId;
  const before = await storeId();
  chmodSync(join(folder, "run.sh"), statSync(join(folder, "run.sh")).mode | 0o755);
  mkdirSync(join(folder, "var/empty"), { recursive: true });
  expect(await storeId()).toBe(before);
  expect((await wpirJson`encode ${folder} --dry-run`).skipped).toEqual([
    { name: "var/empty", reason: "an empty folder" },
  ]);
});
