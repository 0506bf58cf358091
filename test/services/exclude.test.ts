/** What `--exclude` and `--exclude-from` keep out of a store. */
import { execFileSync, spawnSync } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import fc from "fast-check";
import picomatch from "picomatch";
import { describe, expect, test } from "vitest";
import { curve, InputError, optimise } from "../../index.ts";
import { globMatcher } from "../../services/store/glob.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { folderOf, HAS_GIT, published } from "../support/folders.ts";
import { wpirJson } from "../support/processes.ts";

describe("--exclude", () => {
  test.each([
    ["scan (1).pdf", ["scan (1).pdf", "sub/scan (1).pdf"], ["scan 1.pdf"]],
    ["sub/* (copy) *", ["sub/a (copy) b"], ["sub/a copy b"]],
    ["*(1).pdf", ["scan (1).pdf", "1.pdf"], ["2.pdf"]],
    ["(a (*", ["(a (b"], ["a b"]],
    ["{a (1),b}.@(c|d)", ["a (1).c", "b.d"], ["a 1.c"]],
    ["[(]a[)]*", ["(a)b"], ["ab"]],
    ["[!p]*.txt", ["secret.txt", "!.txt"], ["pub.txt"]],
    ["a[!0-9]b", ["axb"], ["a1b", "a/b"]],
    ["a[!]", ["a!"], ["ab"]],
    ["build/", ["sub/build/a"], ["build"]],
    ["./a/b*/", ["a/b1/c"], ["a/b2"]],
    ["caf\u00e9.txt", ["cafe\u0301.txt", "a/caf\u00e9.txt"], ["cafe.txt"]],
    ["cafe\u0301/*", ["caf\u00e9/a"], ["cafe/a"]],
    ["./notes", ["notes"], ["sub/notes"]],
    ["*.@(key|pem)", ["a.key", "b/c.pem"], ["a.txt"]],
    ["*.(key|pem)", ["a.key", "b/c.pem"], ["a.txt"]],
    ["scan{1..3}.pdf", ["scan2.pdf"], ["scan4.pdf"]],
    ["#*#", ["#a#"], ["a"]],
    ["!*", ["!a"], ["a"]],
    ["*.key", ["a\nb/c.key", "\n.key"], ["a"]],
    ["a//b/../c", ["a/c"], ["c"]],
  ])("%j drops %j and keeps %j", (glob, dropped, kept) => {
    const { names } = published(folderOf([...dropped, ...kept]), { exclude: [glob] });
    expect(names).toEqual(kept.toSorted());
  });

  test("a path to the folder may come first, however it is spelt", () => {
    const root = folderOf(["in (1)/private/key", "in (1)/sub/private"]);
    const folder = join(root, "in (1)");
    symlinkSync(folder, join(root, "alias"));
    const near = relative(".", folder);
    for (const start of [
      folder,
      near,
      `./${near}`,
      `${folder}/`,
      `${folder}/sub/..`,
      `${root}/alias`,
    ])
      for (const rest of ["private", "private/", "priv*/**"])
        expect(published(near, { exclude: [`${start}/${rest}`] })).toMatchObject({
          names: ["sub/private"],
          warnings: [],
        });
  });

  test("a negation brings nothing back, and the warning says what does", () => {
    expect(
      published(folderOf(["a.log", "b.log", "c"]), { exclude: ["*.log", "!b.log"] }),
    ).toMatchObject({
      names: ["c"],
      warnings: [expect.stringMatching(/"!b.log" matched nothing.*--exclude-from/)],
    });
  });

  /** The matcher of release 0.2.0, which scripts rely on to keep files private. */
  function releasedMatcher(glob) {
    const trimmed = glob.replace(/\/+$/, "");
    const pattern = trimmed.includes("/") ? trimmed.replace(/^\.?\//, "") : `**/${trimmed}`;
    return picomatch(pattern, { dot: true, nonegate: true });
  }

  const joined = (parts, maxLength, glue = "") =>
    fc.array(parts, { minLength: 1, maxLength }).map((list) => list.join(glue));
  const anyOf = (words) => fc.constantFrom(...words.split(" "));
  const nowhere = "/no/such/folder";

  test("leaves out all that the released matcher did, but for the corrections", () => {
    // No piece is `[!…]` or plain parentheses, and a final slash is tried on folders.
    const pieces = anyOf(
      'a b 1 . * * ** ? / / ./ ! # + @ | , $ ^ \\* \\( \\) " [ab] [^a] [a!] [(] [[:digit:]] ] { } ' +
        "{a,b} {1..3} (a|b) ((a|1)|b) @(a) ?(b) *(a|b) +(1) !(a) !(*.b) \u00e9 e\u0301",
    );
    const parts = joined(anyOf("a a b b 1 . ! # ( ) * + \u00e9 e\u0301 \n"), 2);
    const names = fc.sample(joined(parts, 3, "/"), { seed: 1, numRuns: 300 });
    let dropped = 0;
    fc.assert(
      fc.property(joined(pieces, 4), (glob) => {
        fc.pre(!/^\.?\/+$/.test(glob));
        const matches = globMatcher(glob, nowhere);
        const released = releasedMatcher(glob);
        const before = names.filter((name) => released(name));
        dropped += before.length;
        expect(before.filter((name) => !matches(name, glob.endsWith("/")))).toEqual([]);
      }),
      { seed: 1, numRuns: 1000 },
    );
    expect(dropped).toBeGreaterThan(5000);
  });

  test("a pattern that is exactly a name leaves it out", () => {
    const name = joined(fc.constantFrom(...'ab ()[]{}|!*?+@\\",^$#-'), 8);
    fc.assert(
      fc.property(name, (base) =>
        [base, `sub/${base}`, `./sub/${base}`].every((glob) =>
          globMatcher(glob, nowhere)(`sub/${base}`, false),
        ),
      ),
      { seed: 1, numRuns: 500 },
    );
  });
});

describe("--exclude-from", () => {
  const fileOf = (bytes) => join(writeFiles(tempFolder(), { rules: bytes }), "rules");

  test.skipIf(!HAS_GIT)("leaves out what git check-ignore names", () => {
    const names = [
      ..."a.log B.LOG keep.log build/a build/keep.log src/build src/a.log src/deep/er/c".split(" "),
      ..."doc/a.txt doc/sub/b.txt #a !b ... caf\u00e9 (a|b) a1 {a,b} .env always".split(" "),
      "space ",
    ];
    const rules = [
      ..."*.log !keep.log /*.log build/ build !build/ /build doc/*.txt doc/** !doc/sub/".split(" "),
      ..."**/er src/**/c #a \\#a \\!b caf? caf?? (a|b) {a,b} a[!2] a[0-9] .* * !*/ !*.txt".split(
        " ",
      ),
      ...["space\\ ", "a1  ", "", "./a1"],
    ];
    const [folder, repository, path] = [folderOf(names), tempFolder(), fileOf("")];
    const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_DIR: repository };
    execFileSync("git", ["init", "--quiet", "--bare"], { env });
    const git = ["-c", `core.excludesFile=${path}`, "-c", "core.ignoreCase=false", "--work-tree=."];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...rules), { maxLength: 8 }), (lines) => {
        writeFileSync(path, [...lines, "!always"].join("\n"));
        const { stdout, stderr } = spawnSync("git", [...git, "check-ignore", "-z", "--stdin"], {
          ...{ cwd: folder, env, encoding: "utf8" },
          input: names.join("\0"),
        });
        expect(stderr).toBe("");
        const kept = names.filter((name) => !stdout.split("\0").includes(name));
        expect(published(folder, { excludeFrom: [path] }).names).toEqual(kept.sort());
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  const TEXT = "caf\u00e9\r\n# note\r\n*.key\r\n!pub.key\r\n";
  const utf16 = () => Buffer.from(`\ufeff${TEXT}`, "utf16le");

  test.each([
    ["CRLF", TEXT],
    ["bare CRs", TEXT.replaceAll("\n", "")],
    ["a byte-order mark", `\ufeff${TEXT}`],
    ["UTF-16LE", utf16()],
    ["UTF-16BE", utf16().swap16()],
    ["a comment in Latin-1", Buffer.concat([Buffer.from("# \xe9\n", "latin1"), Buffer.from(TEXT)])],
  ])("reads a file with %s, after another", (_, bytes) => {
    const folder = folderOf(["cafe\u0301", "a.key", "A.KEY", "pub.key", "first"]);
    const excludeFrom = [fileOf("pub.*\nfirst"), fileOf(bytes)];
    expect(published(folder, { excludeFrom }).names).toEqual(["A.KEY", "pub.key"]);
  });

  test("a file that cannot be read or decoded is an error", () => {
    const folder = folderOf(["a"]);
    for (const [path, cause] of [
      [join(folder, "missing"), /--exclude-from ".*missing": it does not exist/],
      ["", /does not exist/],
      [folder, /it is a folder/],
      [fileOf(Buffer.from(TEXT, "utf16le")), /line 1 .* is not UTF-8/],
      [fileOf(Buffer.from("a\ncaf\xe9", "latin1")), /line 2 .* is not UTF-8/],
    ]) {
      expect(() => published(folder, { excludeFrom: path })).toThrow(cause);
      expect(() => published(folder, { excludeFrom: [path] })).toThrow(InputError);
    }
  });

  test("a negation never brings back what --exclude leaves out", () => {
    const options = { exclude: ["b.log"], excludeFrom: [fileOf("*.log\n!b.log\n!c.log")] };
    expect(published(folderOf(["a.log", "b.log", "c.log"]), options).names).toEqual(["c.log"]);
  });

  test("is taken wherever --exclude is", async () => {
    const folder = folderOf(["a", "b", "c", "d"]);
    const excludeFrom = [fileOf("a"), fileOf("b")];
    expect((await optimise({ folder, excludeFrom })).shape.M).toBe(2);
    expect((await curve({ folder, excludeFrom })).M).toBe(2);
    await expect(optimise({ excludeFrom })).rejects.toThrow(/--exclude-from .* no folder is given/);
    const flags = excludeFrom.flatMap((path) => ["--exclude-from", path]);
    for (const command of ["optimize", "curve", "simulate --retrievals 1 -N 2 -K 1"])
      expect((await wpirJson`${command.split(" ")} ${folder} ${flags}`).M).toBe(2);
  });
});
