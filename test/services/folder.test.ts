/** Links and earlier stores in a user's folder, and what `encode` says before it publishes. */
import { rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { encode, optimise } from "../../index.ts";
import { range } from "../../shared/numbers.ts";
import { snapshot, writeFiles } from "../support/files.ts";
import { folderOf, published } from "../support/folders.ts";
import { shell, succeeded } from "../support/processes.ts";

describe("links", () => {
  test.each([
    [".*", { open: ".secret/key" }, []],
    [".*", { open: ".secret" }, []],
    [".secret/", { open: "sub/../.secret/key" }, []],
    [".*", { ".hop": "sub/a", open: ".hop" }, []],
    ["/.secret/key", { open: ".secret", again: "open/key" }, []],
    ["hop/key", { hop: ".secret", open: "hop/key" }, [".secret/key"]],
  ])("--exclude %s also leaves out the links %j", (glob, links, others) => {
    const { names, warnings } = published(folderOf([".secret/key", "sub/a"], links), {
      exclude: [glob],
    });
    expect(names).toEqual([...others, "sub/a"]);
    expect(warnings).toContainEqual(
      expect.stringMatching(/^skipped "open.*": a link to .*--exclude/),
    );
  });

  test("the same holds for rules, an absolute target, and a folder named by a link", () => {
    const root = folderOf(["in/secret/key", "in/a", "far/b"], { alias: "in", "in/far": "../far" });
    symlinkSync(join(root, "alias/secret/key"), join(root, "in/open"));
    symlinkSync("far/b", join(root, "in/near"));
    writeFileSync(join(root, "rules"), "secret/\nfar/");
    const excludeFrom = join(root, "rules");
    expect(published(join(root, "alias"), { excludeFrom }).names).toEqual(["a"]);
  });

  test("one that leaves the folder is followed, and named", () => {
    const links = { "in/file": "../in2/b", "in/folder": "../in2", "in/near": "../in/a" };
    expect(published(join(folderOf(["in/a", "in2/b"], links), "in"))).toMatchObject({
      names: ["a", "file", "folder/b", "near"],
      warnings: [expect.stringMatching(/2 links out of the folder.*: "file", "folder"$/)],
    });
  });

  test("one to a name that is not UTF-8 is followed", () => {
    const folder = folderOf([]);
    const target = Buffer.concat([Buffer.from(`${folder}/`), Buffer.of(0xff)]);
    writeFileSync(target, "x");
    symlinkSync(target, join(folder, "link"));
    expect(published(folder).names).toEqual(["link"]);
  });

  test.each([
    [
      "each other",
      8,
      (a) => range(8).flatMap((b) => (a === b ? [] : [[`${a}/to${b}`, `../${b}`]])),
    ],
    ["the next, twice", 20, (a) => ["x", "y"].map((to) => [`${a}/to${to}`, `../${a + 1}`])],
  ])("folders that link to %s are refused", (_, count, linksOf) => {
    const names = range(count).map((at) => `${at}/file`);
    const folder = folderOf(names, Object.fromEntries(range(count).flatMap(linksOf)));
    expect(() => published(folder)).toThrow(/same folders over and over: "\d+\/to.".*--exclude/);
    expect(published(folder, { exclude: ["to?"] }).names).toEqual(names.sort());
  });

  test("many links to one folder are not", () => {
    const links = Object.fromEntries(range(1500).map((at) => [at, "shared"]));
    const folder = folderOf(["lib/a", "shared/b"], { ...links, "shared/lib": "../lib" });
    expect(published(folder).names).toHaveLength(1 + 2 * 1501);
  });
});

test("earlier stores are skipped and named, and files that only look like a shard's are not", async () => {
  const mine = ["a", "mixed/notes", "shard-1/data.bin", "shard-1/manifest.json"];
  const folder = folderOf(mine);
  for (const name of ["old", "mixed"]) await encode({ N: 2, K: 1, out: join(folder, name) });
  rmSync(join(folder, "old/shard-2/shard.json"));
  writeFiles(folder, { ".new.partial-7/shard-1/data.bin": "x" });
  expect(published(folder)).toMatchObject({
    names: mine,
    warnings: [
      'skipped ".new.partial-7": an unfinished store',
      'skipped "mixed/shard-1": a shard of a store',
      'skipped "mixed/shard-2": a shard of a store',
      'skipped "old": a store',
    ],
  });
  expect((await optimise({ folder })).shape.M).toBe(mine.length);
  expect(() => published(join(folder, "old"))).toThrow(/no files; skipped "shard-1": a shard/);
});

test("--dry-run lists what encode then publishes, and what it leaves out, and writes nothing", async () => {
  const cwd = folderOf(["in/a", "in/b.log", "in/private/key", "in/sub/c"], { "in/open": "b.log" });
  const flags = "in --exclude in/private --exclude-from <(echo '*.log')";
  const run = async (rest) =>
    succeeded(await shell(`wpir encode ${flags} ${rest}`, { cwd })).stdout;
  const before = snapshot(cwd);
  expect(await run("--dry-run")).toMatch(
    /publish 2 files:\n +1 B +a\n +1 B +sub\/c\n.*3 entries:\n +b.log .*\n +open .*\n +private .*--exclude "in\/private"/,
  );
  const plan = JSON.parse(await run("--dry-run --out new/store --json"));
  expect(snapshot(cwd)).toEqual(before);
  expect(plan).toMatchObject({
    files: ["a", "sub/c"].map((name) => ({ name, size: 1 })),
    excluded: [{ name: "b.log", reason: "--exclude-from" }, { name: "private" }],
  });
  const { M, shardBytes, skipped } = JSON.parse(await run("--out new/store --json"));
  expect(plan).toMatchObject({ M, shardBytes, skipped });
  expect(await shell("wpir encode in", { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/'--out <store>' not specified/),
  });
});

test("--force says what changes when the flags that made the store are left off", async () => {
  const cwd = folderOf(["in/a", "in/key"]);
  const run = async (rest) =>
    succeeded(await shell(`wpir encode in --out store ${rest}`, { cwd })).stderr;
  const flags = "-N 3 -K 2 --field 257 --packed --exclude key";
  await run(flags);
  writeFileSync(join(cwd, "in/a"), "y");
  expect(await run(`${flags} --force`)).toBe("");
  const said = await run("--dry-run");
  expect(said).toMatch(
    /N from 3 to 5.*K from 2 to 3.*field from 257 to 256.*packed to padded.*adds 1 file: "key"/,
  );
  expect(await run("--force")).toBe(said);
});
