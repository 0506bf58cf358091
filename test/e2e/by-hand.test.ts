/** encode, serve, list, get, verify and repair, as separate processes on a folder as people have them. */
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { cleanups, flipByte, noise, snapshot, tempFolder, writeFiles } from "../support/files.ts";
import {
  args,
  serverFlags,
  startServer,
  startServers,
  startWpir,
  succeeded,
  urlsOf,
  wpir,
  wpirJson,
} from "../support/processes.ts";
import { fetchFile, makeStore, serveStore } from "../support/stores.ts";

const FILES = {
  empty: Buffer.alloc(0),
  one: Buffer.of(0),
  "zeros.bin": Buffer.concat([noise(100), Buffer.alloc(500)]),
  "deep/er/what? #1.txt": noise(777, 1),
  "nin\u0303o/\u65e5\u672c": noise(1500, 2),
  "evil\u001b[2J\u009b\n": Buffer.from("control"),
};

describe.each([256, 7, 257])("over the field of %i", (field) => {
  const oneSegment = (2 * 720_720 * Math.floor(Math.log2(field))) / 8;
  const files = { ...FILES, "two-segments": noise(oneSegment + 3) };
  let servers;
  beforeAll(async () => {
    const { later, undo } = cleanups();
    const root = tempFolder(later);
    const words = args`encode ${writeFiles(join(root, "in"), files)} -N 3 -K 2 --field ${field} --json --out ${join(root, "store")}`;
    const { stdout } = succeeded(await startWpir(words, { later }).done);
    servers = await startServers(JSON.parse(stdout).shards, [], { later });
    return undo;
  });

  test("every file comes back", async () => {
    for (const [name, bytes] of Object.entries(files)) {
      const result = await fetchFile(name, urlsOf(servers), { leakageBits: 0.5 });
      expect(result.bytes.equals(bytes), name).toBe(true);
    }
  });

  test("get writes to a file or to stdout, from addresses as people type them", async () => {
    const folder = tempFolder();
    const flags = serverFlags([
      servers[2].url.replace("http://", ""),
      `${servers[0].url}/`,
      servers[1],
    ]);
    const receipt =
      await wpirJson`get ${"ni\u00f1o/\u65e5\u672c"} --out ${join(folder, "out")} --scheme OLR --leakage 1/3 ${flags}`;
    expect(receipt).toMatchObject({ scheme: "olr", size: 1500, restarted: false });
    expect(readFileSync(join(folder, "out"))).toEqual(files["nin\u0303o/\u65e5\u672c"]);
    const piped = succeeded(
      await startWpir(args`get two-segments --out - ${flags}`, { env: { TMPDIR: folder } }).done,
    );
    expect([piped.bytes.equals(files["two-segments"]), readdirSync(folder)]).toEqual([
      true,
      ["out"],
    ]);
    expect(piped.stderr).toMatch(/at most 0 bits/);
  });
});

test("list and errors keep control characters from the terminal", async () => {
  const flags = serverFlags(await serveStore(await makeStore({ files: FILES, N: 1, K: 1 })));
  const [listed, json, unknown] = await Promise.all([
    wpir`list ${flags}`,
    wpir`list --json ${flags}`,
    wpir`get ${"evil\u001b[2J"} --out - ${flags}`,
  ]);
  expect(
    JSON.parse(json.stdout)
      .files.map(({ name }) => name)
      .sort(),
  ).toEqual(Object.keys(FILES).sort());
  expect(listed.stdout).toMatch(/\n1,500 {2}nin/);
  expect(unknown).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('did you mean "evil\\u001b[2J\\u009b\\u000a"?'),
  });
  expect((listed.stdout + json.stdout + unknown.stderr).replaceAll("\n", "")).not.toMatch(
    /\p{Cc}/u,
  );
});

test("a single file, on a single server, which stops cleanly on SIGTERM", async () => {
  const { shards } = await makeStore({ files: { only: "just me" }, N: 1, K: 1 });
  const server = await startServer(shards[0]);
  expect(succeeded(await wpir`get only --out - --server ${server.url}`).stdout).toBe("just me");
  expect(await wpir`list -M 1 -N 2 --server ${server.url}`).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/has N = 1, but N = 2/),
  });
  const second = await wpir`serve ${shards[0]} --port ${new URL(server.url).port}`;
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/already in use/) });
  const { code, stderr } = await server.kill("SIGTERM");
  expect([code, JSON.parse(stderr.trim().split("\n").at(-1)).msg]).toEqual([0, "stopped"]);
});

test("a damaged shard is not served, fails verify, and is repaired", async () => {
  const { shards, out } = await makeStore();
  const before = snapshot(out);
  flipByte(join(shards[1], "data.bin"), 2999);
  const [served, verified] = await Promise.all([
    wpir`serve ${shards[1]} --port 0`,
    wpir`verify ${shards} --json`,
  ]);
  expect(served).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/shard-2.* damaged.*SHA-256/),
  });
  expect([verified.code, JSON.parse(verified.stdout).shards.map(({ ok }) => ok)]).toEqual([
    1,
    [true, false, true, true, true],
  ]);

  rmSync(shards[1], { recursive: true });
  const tooFew = await wpir`repair ${shards.slice(3)} --index 2 --out ${shards[1]}`;
  expect([tooFew.code, existsSync(shards[1])]).toEqual([1, false]);
  expect(await wpir`verify ${out}`).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/shard-2" does not exist/),
  });
  expect(await wpir`repair ${out} --index 2 --out ${out}`).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/is a store; try .*shard-2/),
  });
  succeeded(await wpir`repair ${out} --index 2 --out ${shards[1]}`);
  expect(snapshot(out)).toEqual(before);
  expect(succeeded(await wpir`verify ${out}`).stdout.match(/^ok /gm)).toHaveLength(5);
});
