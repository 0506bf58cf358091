/** What is read: a user's folder, and what a user types. */
import { chmodSync, existsSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { encode, optimise, serve } from "../../index.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { scanFolder } from "../../services/store/folder.ts";
import { MiB } from "../../shared/limits.ts";
import { noise, tempFolder, writeFiles } from "../support/files.ts";
import { shell, wpir, wpirJson } from "../support/processes.ts";
import { makeStore } from "../support/stores.ts";

test.each([false, true])(
  "a file rewritten at its own length during encode fails it (time put back: %s)",
  async (isHidden) => {
    const folder = writeFiles(tempFolder(), { big: noise(4 * MiB) });
    const [path, out] = [join(folder, "big"), join(tempFolder(), "store")];
    utimesSync(path, 1000, 1000);
    const [file] = scanFolder(folder).files;
    // File times move in ticks of a few milliseconds.
    await setTimeout(20);
    function open() {
      const reader = file.open();
      function read(into) {
        const count = reader.read(into);
        writeFileSync(path, "new", { flag: "r+" });
        if (isHidden) utimesSync(path, 1000, 1000);
        return count;
      }
      return { ...reader, read };
    }
    await expect(encodeStore([{ ...file, open }], { N: 3, K: 2, field: 256, out })).rejects.toThrow(
      /big" changed while it was being encoded/,
    );
    expect([statSync(path).size, existsSync(out)]).toEqual([4 * MiB, false]);
  },
);

test.each([
  ["in/sub/b", "encode in --out new"],
  ["in/sub", "optimize in"],
  ["store/shard-1/data.bin", "serve store/shard-1"],
])("an unreadable %s is named by %s, with exit 2", async (path, command) => {
  const { root } = await makeStore({ files: { a: "a", "sub/b": "b" } });
  chmodSync(join(root, path), 0);
  // Root reads everything, unless it gives up the capabilities for that.
  const launcher =
    process.getuid() === 0 ? "setpriv --bounding-set=-dac_override,-dac_read_search" : "";
  const result = await shell(`wpir ${command}`, { cwd: root, launcher });
  chmodSync(join(root, path), 0o700);
  expect(result).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(`^wpir: cannot read "${path}/?": permission denied\n$`),
  });
});

const PROJECT = Object.fromEntries(
  [".env", ".git/HEAD", ".git/objects/1", "a.log", "src/.key", "src/a.log", "src/b.c"].map(
    (name) => [name, "x"],
  ),
);

async function encodeWith(exclude) {
  const warnings = [];
  const { manifest } = await encode({
    folder: writeFiles(tempFolder(), PROJECT),
    out: join(tempFolder(), "store"),
    exclude,
    onWarning: (warning) => warnings.push(warning),
  });
  return { names: manifest.files.map(({ name }) => name).join(" "), warnings };
}

test("hidden files are stored, and named in a warning", async () => {
  expect(await encodeWith([])).toEqual({
    names: Object.keys(PROJECT).join(" "),
    warnings: [
      expect.stringMatching(/4 hidden files.*"\.env", "\.git\/", "src\/\.key"; --exclude/),
    ],
  });
});

test.each([
  [[".*"], "a.log src/a.log src/b.c"],
  [[".git/", "*.log", ".{env,key}"], "src/b.c"],
  [[".*", "/a.log"], "src/a.log src/b.c"],
  [[".*", "./src/**"], "a.log"],
  [["**/.*", "src/*.c"], "a.log src/a.log"],
])("--exclude %j leaves %s", async (globs, names) => {
  expect(await encodeWith(globs)).toEqual({ names, warnings: [] });
});

test("--exclude says when it has done nothing, or left nothing", async () => {
  expect((await encodeWith([".*", "*.lgo"])).warnings).toEqual([
    '--exclude "*.lgo" matched nothing',
  ]);
  await expect(encodeWith(["*"])).rejects.toThrow(/no files besides those excluded/);
  await expect(optimise({ exclude: ["a"] })).rejects.toThrow(/no folder is given/);
  const folder = writeFiles(tempFolder(), PROJECT);
  for (const command of ["optimize", "curve", "simulate --retrievals 1 -N 2 -K 1"])
    expect((await wpirJson`${command.split(" ")} ${folder} --exclude .* --exclude *.c`).M).toBe(2);
});

test.each([
  ["optimize -M 1.000", /1000 or 1, since 1\.000 is ambiguous/],
  ["simulate --delay 0,5s", /as in 0\.5s/],
  ["simulate --rate 0,75", /as in 0\.75/],
  ["simulate --epsilon 0,05", /as in 0\.05/],
  ["simulate --mutual-information 0,5", /write a decimal with a point/],
])("wpir %s is refused with a hint", async (command, hint) => {
  expect(await wpir`${command.split(" ")}`).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(hint),
  });
});

test("a host may be in brackets, and one that is not this machine's is explained", async (context) => {
  const [shard] = (await makeStore()).shards;
  await expect(serve(shard, { host: "192.0.2.1" })).rejects.toThrow(/has no such address/);
  const server = await serve(shard, { host: "[::1]" }).catch((error) => {
    context.skip(/"::1".*no such address/.test(error.message), "this machine has no IPv6");
    throw error;
  });
  onTestFinished(() => server.close());
  expect([server.url, (await fetch(`${server.url}/healthz`)).status]).toEqual([
    expect.stringMatching(/^http:\/\/\[::1\]:\d+$/),
    200,
  ]);
});
