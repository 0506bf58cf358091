/** Where output goes. */
import {
  chmodSync,
  chownSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { retrieve } from "../../index.ts";
import { cleanups, readJson, snapshot, tempFolder, writeFiles } from "../support/files.ts";
import { shell, startWpir, succeeded, wpir } from "../support/processes.ts";
import { makeStore, serveStore } from "../support/stores.ts";

let servers;
beforeAll(async () => {
  const { later, undo } = cleanups();
  const store = await makeStore({ files: { a: "the file\n", b: "another" }, N: 2, K: 1 }, later);
  servers = await serveStore(store, {}, later);
  return undo;
});

const text = (...path) => readFileSync(join(...path), "utf8");
const oldFile = () => join(writeFiles(tempFolder(), { old: "old" }), "old");

test.each([
  "/dev/stdout >> log",
  "/proc/self/fd/1 >> log",
  "link >> log",
  "/dev/fd/3 3>> log",
  "/dev/stderr 2>> log",
  "/dev/fd/1 | cat >> log",
  "/proc/$$/fd/9",
])("get --out %s adds the file to a log, and nothing else", async (out) => {
  const cwd = writeFiles(tempFolder(), { log: "earlier\n" });
  symlinkSync("/dev/stdout", join(cwd, "link"));
  const script = `exec 9>> log; wpir get a --server ${servers} --out ${out}; echo later >> log`;
  const { stdout, stderr } = succeeded(await shell(script, { cwd }));
  expect(text(cwd, "log")).toBe("earlier\nthe file\nlater\n");
  expect(stdout + stderr).toMatch(/^retrieved "a"/);
});

test("optimize --out writes through a descriptor in the same way", async () => {
  const cwd = tempFolder();
  succeeded(await shell("{ echo '['; wpir optimize --out /dev/stdout; echo ']'; } > log", { cwd }));
  expect(readJson(cwd, "log")).toMatchObject([{ version: 3, scheme: "diagonal", perfect: 1 }]);
});

test("a descriptor that the caller did not open is refused, though Node has one of that number", async () => {
  const { stderr } = await shell("for fd in 3 4 5 9 77; do wpir optimize --out /dev/fd/$fd; done");
  expect(stderr.match(/^wpir: cannot write .*: it is not open for that$/gm)).toHaveLength(5);
  expect(succeeded(await shell("wpir optimize --out /dev/fd/3 3>&1 | cat")).stdout).toMatch(
    /^{.*}\n$/s,
  );
});

test("stdout gets a curve as CSV, but neither a folder nor two documents", async () => {
  expect(succeeded(await wpir`curve --scheme mix --out -`).stdout).toMatch(/^scheme,.*\r?\nmix,/);
  for (const command of ["simulate", "optimize --json"])
    expect(await wpir`${command.split(" ")} --out -`).toMatchObject({ code: 2, stdout: "" });
});

test("a file that is replaced keeps its mode, setgid too, and its owner", async () => {
  const out = oldFile();
  if (process.getuid() === 0) chownSync(out, 1234, 5678);
  chmodSync(out, 0o2776);
  const { mode, uid, gid } = statSync(out);
  await retrieve("a", { servers, out });
  expect([text(out), statSync(out)]).toMatchObject(["the file\n", { mode, uid, gid }]);
});

test("links stay links, and lead to the new content", async () => {
  const out = oldFile();
  linkSync(out, `${out}.hard`);
  symlinkSync("missing", `${out}.soft`);
  for (const path of [out, `${out}.soft`]) await retrieve("a", { servers, out: path });
  expect([text(`${out}.hard`), text(out, "../missing")]).toEqual(["the file\n", "the file\n"]);
  expect(lstatSync(`${out}.soft`).isSymbolicLink()).toBe(true);
});

test.each([
  ["renamed", "sync rename"],
  ["rewritten", "sync"],
])("a replaced file is synced when it is %s", async (how, calls) => {
  const out = oldFile();
  if (how === "rewritten") linkSync(out, `${out}.hard`);
  const spy = `
    const fs = require("node:fs");
    for (const [name, word] of [["fsyncSync", "sync"], ["renameSync", "rename"]]) {
      const real = fs[name];
      fs[name] = (...args) => (console.error(word), real(...args));
    }`;
  const env = { NODE_OPTIONS: `--require ${writeFiles(tempFolder(), { spy })}/spy` };
  const words = ["get", "a", "--no-cache", "--server", servers, "--out", out];
  const { stderr } = succeeded(await startWpir(words, { env }).done);
  expect([stderr.trim().replace("\n", " "), text(out)]).toEqual([calls, "the file\n"]);
});

/** A folder in which `linked/..` is `far`, and not the folder itself. */
function withLinkedFolder() {
  const root = writeFiles(tempFolder(), { x: "near", "far/x": "far", "far/deep/y": "" });
  symlinkSync("far/deep", join(root, "linked"));
  return root;
}

/** The path as it is typed, and as the target of a relative link and of an absolute one. */
function waysTo(root, path) {
  symlinkSync(path, join(root, "relative"));
  symlinkSync(`${root}/${path}`, join(root, "absolute"));
  return [path, "relative", "absolute"].map((name) => `${root}/${name}`);
}

test.each(["x", "new", "new/er/x"])("linked/../%s is what the system opens", async (name) => {
  for (const way of [0, 1, 2]) {
    const root = withLinkedFolder();
    await retrieve("a", { servers, out: waysTo(root, `linked/../${name}`)[way] });
    expect([text(root, "far", name), text(root, "x")]).toEqual(["the file\n", "near"]);
  }
});

test.each(["missing/../x", "far/x/../x", "x/", "x/."])(
  "%s, which the system cannot open, is refused",
  async (path) => {
    const root = withLinkedFolder();
    for (const out of waysTo(root, path))
      await expect(retrieve("a", { servers, out })).rejects.toMatchObject({ name: "InputError" });
    expect([text(root, "x"), text(root, "far/x")]).toEqual(["near", "far"]);
  },
);

test("a read-only file is refused, and stays", async () => {
  const out = oldFile();
  chmodSync(out, 0o444);
  for (const command of [["get", "a", "--server", `${servers}`], ["optimize"]]) {
    expect(await wpir`${command} --out ${out}`).toMatchObject({
      code: 2,
      stderr: `wpir: cannot write "${out}": it is read-only\n`,
    });
  }
  expect(text(out)).toBe("old");
});

test("a missing folder is made, and a file in its way is named", async () => {
  const root = tempFolder();
  await retrieve("a", { servers, out: join(root, "new/er/a") });
  succeeded(await wpir`curve --scheme mix --out ${join(root, "other/x.csv")}`);
  expect([text(root, "new/er/a"), readdirSync(join(root, "other"))]).toEqual([
    "the file\n",
    ["x.csv"],
  ]);
  await expect(retrieve("a", { servers, out: join(root, "new/er/a/b") })).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(/a\/b": a file is in the way/),
  });
});

test.each([
  ["its log", 2000],
  ["its report", 5],
])("a simulation with no room for %s names the folder, and blames no server", async (_, count) => {
  const cwd = tempFolder();
  mkdirSync(join(cwd, "results"));
  writeFileSync(join(cwd, "results/run.json"), "earlier");
  const before = snapshot(cwd);
  const script = `ulimit -f 8; wpir simulate --server ${servers} --retrievals ${count} --out results`;
  expect(await shell(script, { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^wpir: cannot write .*"results.*: no space left.*\n$/),
  });
  expect(snapshot(cwd)).toEqual(before);
});
