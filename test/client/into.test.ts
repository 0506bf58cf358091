import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { readList } from "../../cli/list-file.ts";
import { explainRefusals, refusalsIn } from "../../client/node/output/places.ts";
import { InputError, retrieveAll } from "../../index.ts";
import { times } from "../../shared/numbers.ts";
import { noise, tempFolder } from "../support/files.ts";
import { args, startWpir, succeeded, wpir } from "../support/processes.ts";
import { proxies } from "../support/proxy.ts";
import { makeStore, serveStore } from "../support/stores.ts";

const FOUR = { a: noise(90, 1), b: noise(70, 2), "c d": noise(50, 3), é: noise(30, 4) };

const serve = async (files = FOUR) => serveStore(await makeStore({ files, N: 2, K: 1 }));

function folderOf(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Until the test ends, calls of the function go to `around`, which also gets the real one. */
function intercept(owner, name, around) {
  const real = owner[name];
  const spy = vi.spyOn(owner, name).mockImplementation((...given) => around(real, ...given));
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
}

const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);

describe("under --pad-to", () => {
  const big = Object.fromEntries(times(30, (at) => [`big/${at % 10}/f${at}`, noise(9, at)]));
  const rest = Object.fromEntries(times(60, (at) => [`rest/${at}/f`, noise(9, at)]));
  const files = { "one.txt": noise(9), ...big, ...rest };

  test("the work before the first query is the same, whatever is wanted or is here already", async () => {
    let [work, before] = [{}, undefined];
    const note = (what) => {
      work[what] = (work[what] ?? 0) + 1;
    };
    const atQuery = () => {
      before ??= { ...work };
    };
    const { urls: servers } = await proxies(await serve(files), { 1: atQuery, 2: atQuery });
    const cases = [
      [["one.txt"], {}],
      [["big/"], {}],
      [Object.keys(big), {}],
      [["big/"], big],
      [["rest/7/"], files],
    ].map(([names, present]) => [names, folderOf(present)]);
    // The servers run in this process too, so only calls on these folders are counted.
    for (const name of Object.keys(fs).filter((key) => /^(?!realpath).*Sync$/.test(key) && fs[key]))
      intercept(fs, name, (real, path, ...others) => {
        const result = real(path, ...others);
        if (cases.some(([, into]) => `${path}`.startsWith(into)))
          note(name === "lstatSync" && !result ? "missed" : name);
        return result;
      });
    const counts = [];
    for (const [names, into] of cases) {
      [work, before] = [{}, undefined];
      await retrieveAll(names, { servers, into, padTo: 30, onWarning: () => note("warning") });
      counts.push(before);
      // The count of 30 names this folder, which is said only afterwards.
      expect(work.warning).toBe(names[0] === "big/" ? 1 : undefined);
    }
    expect(counts[0].missed).toBeGreaterThan(30);
    expect(counts).toEqual(cases.map(() => counts[0]));
  });

  test("padding that could not be written is no fault, and is not written", async () => {
    const into = folderOf({ big: "in the way", "rest/0/f/deeper": "" });
    const receipt = await retrieveAll(["one.txt"], {
      servers: await serve(files),
      into,
      padTo: 91,
    });
    expect(receipt).toMatchObject({ asked: 91, files: [{ name: "one.txt" }] });
    expect(fs.readdirSync(join(into, "rest"))).toEqual(["0"]);
  });

  test("only a wanted name can take another's place", () => {
    const refused = (...kept) => {
      const places = ["a", "a/b"].map((name) => ({ name, isKept: kept.includes(name) }));
      return refusalsIn(tempFolder(), places, 1).map(({ name }) => name);
    };
    expect([refused("a"), refused("a/b"), refused("a", "a/b")]).toEqual([[], [], ["a/b"]]);
  });
});

test("a file with a hard link keeps its mode, and the link keeps the old content", async () => {
  const into = folderOf({ a: "old" });
  fs.chmodSync(join(into, "a"), 0o640);
  fs.linkSync(join(into, "a"), join(into, "bak"));
  await retrieveAll(["a"], { servers: await serve(), into });
  expect(fs.statSync(join(into, "a")).mode & 0o7777).toBe(0o640);
  expect(fs.readFileSync(join(into, "a"))).toEqual(FOUR.a);
  expect(fs.readFileSync(join(into, "bak"), "utf8")).toBe("old");
});

describe("another user's file is refused before any query", () => {
  async function expectRefusal(into, message) {
    const seen = await proxies(await serve());
    const error = await failureOf(retrieveAll(["a", "b"], { servers: seen.urls, into }));
    expect(error).toBeInstanceOf(InputError);
    expect([error.message, seen[0].queries, fs.readdirSync(into)]).toEqual([message, [], ["a"]]);
  }
  const isRoot = process.getuid() === 0;

  test("if we may not write it", async () => {
    const into = folderOf({ a: "old" });
    // Others may write it, and we may not. Root may write anything, so it is given the refusal.
    fs.chmodSync(join(into, "a"), 0o466);
    if (isRoot)
      intercept(fs, "accessSync", (real, path, mode) => {
        if (path !== join(into, "a") || !(mode & fs.constants.W_OK)) return real(path, mode);
        throw Object.assign(new Error(), { code: "EACCES" });
      });
    await expectRefusal(into, 'cannot write "a": permission denied');
  });

  test("if we may write it, but a sticky folder forbids the rename", async () => {
    const into = folderOf({ a: "old" });
    fs.chmodSync(join(into, "a"), 0o666);
    fs.chmodSync(into, 0o1777);
    expect(refusalsIn(into, [{ name: "a", isKept: true }], 0)).toEqual([]);
    intercept(process, "geteuid", (real) => real() + 1);
    await expectRefusal(into, `cannot write "a": it is another user's, in a sticky folder`);
  });
});

test("local edits are counted as replaced, and a file that is right is left alone", async () => {
  const edited = FOUR.b.map((byte, at) => (at === 69 ? byte ^ 1 : byte));
  const [servers, into] = [await serve(), folderOf({ a: FOUR.a, b: edited, é: "longer or not" })];
  const identity = () => ["ino", "ctimeMs"].map((key) => fs.statSync(join(into, "a"))[key]);
  const before = identity();
  const { stdout } = succeeded(await wpir`get / --into ${into} --server ${servers.join()}`);
  expect(stdout).toContain("2 files replaced, 1 new, 1 already right");
  expect(identity()).toEqual(before);
  for (const name in FOUR) expect(fs.readFileSync(join(into, name))).toEqual(FOUR[name]);
  expect(await retrieveAll(["/"], { servers, into })).toMatchObject({ replaced: 0, unchanged: 4 });
});

test.each([
  ["ENOSPC", "no space left on the disk"],
  ["EACCES", "permission denied"],
])("%s after two files of four says so, and exits 1", async (code, reason) => {
  const preload = `
    const fs = require("node:fs"), { renameSync } = fs;
    let count = 0;
    fs.renameSync = (...paths) => {
      if (++count > 2) throw Object.assign(new Error(), { code: "${code}" });
      renameSync(...paths);
    };`;
  const env = { NODE_OPTIONS: `--require "${folderOf({ "full.cjs": preload })}/full.cjs"` };
  const [servers, into] = [(await serve()).join(), tempFolder()];
  const words = args`get ${Object.keys(FOUR)} --into ${into} --no-cache --server ${servers}`;
  const result = await startWpir(words, { env }).done;
  expect(result.stderr).toContain(`cannot write "c d": ${reason}; 2 of 4 files were written`);
  expect([result.code, fs.readdirSync(into).sort()]).toEqual([1, ["a", "b"]]);
});

describe("3,000 names that fail give each cause once", () => {
  test("when they are unknown", async () => {
    const names = ["x".repeat(50_000), ...times(3000, (at) => [`no${at}`, `no${at}/`]).flat()];
    const options = { servers: await serve(), into: tempFolder() };
    const { message } = await failureOf(retrieveAll(names, options));
    expect(message).toMatch(
      /^6,001 names .* no file "x+…", "no0", "no1" and 2,998 more; .* no folder .* and 2,997 more/,
    );
    expect(message.length).toBeLessThan(600);
  });

  test("when each has an obstacle of its own", () => {
    const into = folderOf(Object.fromEntries(times(1000, (at) => [at, ""])));
    const names = times(3000, (at) => [`${at % 1000}/f${at}`, `../${at}`]).flat();
    const places = names.map((name) => ({ name, isKept: true }));
    expect(explainRefusals(refusalsIn(into, places, 0))).toEqual([
      expect.stringMatching(/^cannot write "0\/f0".* 2,997 more: .* not a folder .* 997 more\)$/),
      expect.stringMatching(/^cannot write "..\/0".* 2,997 more: .* not a path below the folder$/),
    ]);
  });
});

describe("--from", () => {
  const fileOf = (content) => join(folderOf({ list: content }), "list");
  const utf16 = (text) => Buffer.from(text, "utf16le");

  test.each([
    ["no last line end", "a\nc d\né"],
    ["a byte-order mark, CRLF and blank lines", "\ufeff\r\na\r\n \t\r\nc d\r\né\r\n\r\n"],
    ["mixed line ends, and two files joined", "\ufeffa\rc d\r\n\ufeffé\n"],
    ["UTF-16LE", utf16("\ufeffa\r\nc d\r\né\r\n")],
    ["UTF-16BE", utf16("\ufeffa\r\nc d\r\né\r\n").swap16()],
    ["UTF-16 with no mark", utf16("a\nc d\né\n")],
  ])("reads a list with %s", async (_, content) => {
    expect(await readList(fileOf(content))).toEqual(["a", "c d", "é"]);
  });

  test.each([
    [Buffer.from("a\r\né\r\n", "latin1"), /line 2 of --from .* is not text in UTF-8 or UTF-16/],
    ["one\0two\0", /line 1 of --from/],
    ["\ufeff\r\n", /lists nothing/],
  ])("refuses the list %j", async (content, message) => {
    const error = await failureOf(readList(fileOf(content)));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  test("takes stdin, and adds its names to the arguments in one round", async () => {
    const [servers, into] = [(await serve()).join(), tempFolder()];
    const running = startWpir(args`get b --from - --into ${into} --json --server ${servers}`);
    running.child.stdin.end(utf16("\ufeffé\r\nc d \r\nb\r\n"));
    const { files, rounds } = JSON.parse(succeeded(await running.done).stdout);
    expect([files.map(({ name }) => name), rounds]).toEqual([["b", "é", "c d"], 1]);
  });

  test("needs --into, and without it a name is needed", async () => {
    const [lone, none] = await Promise.all([wpir`get --from x --out y`, wpir`get --into y`]);
    expect(lone).toMatchObject({ code: 2, stderr: expect.stringMatching(/goes with --into/) });
    expect(none).toMatchObject({ code: 2, stderr: expect.stringMatching(/missing .* 'name'/) });
  });
});
