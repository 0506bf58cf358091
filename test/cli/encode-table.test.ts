import { existsSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encode } from "../../index.ts";
import { isStagingName } from "../../services/store/staging.ts";
import { attempt } from "../../shared/errors.ts";
import { times } from "../../shared/numbers.ts";
import { flipByte, snapshot, tempFolder, writeFiles } from "../support/files.ts";
import { startServer, startWpir, succeeded, until, wpir, wpirJson } from "../support/processes.ts";

function words(text = "word,meaning\napple,a fruit\noak,a tree\n") {
  const root = writeFiles(tempFolder(), { "words.csv": text });
  return { root, table: join(root, "words.csv"), out: join(root, "store") };
}

test("encode and --dry-run name the columns and agree, and --only writes one shard", async () => {
  const { root, table, out } = words();
  const dry = succeeded(await wpir`encode ${table} --key word --out ${out} --dry-run`);
  expect(dry.stdout).toContain('would publish every column: "word", "meaning"; the key is "word"');
  expect(existsSync(out)).toBe(false);
  const { stdout } = succeeded(await wpir`encode ${table} --key word --buckets 4 --out ${out}`);
  expect(stdout).toMatch(/2 rows in 4 buckets.*publishes every column: "word", "meaning"/s);

  const one = join(root, "one");
  const { storeId, shards, ...figures } =
    await wpirJson`encode ${table} --key word --buckets 4 --only 4 --out ${one}`;
  expect(stdout).toContain(storeId);
  expect(readdirSync(one)).toEqual(["shard-4"]);
  expect(snapshot(shards[0])).toEqual(snapshot(join(out, "shard-4")));
  expect(await wpirJson`encode ${table} --key word --buckets 4 --dry-run`).toEqual({
    dryRun: true,
    ...figures,
  });
  const again = succeeded(await wpir`encode ${table} --key meaning --out ${out} --dry-run`);
  expect(again.stderr).toContain('changes the key from "word" to "meaning"');
});

test("--leakage sizes the buckets of generated rows, and is refused for files", async () => {
  const none = await wpirJson`encode --rows 30000 -N 20 -K 3 --dry-run`;
  const some = await wpirJson`encode --rows 30000 -N 20 -K 3 --leakage 8 --dry-run`;
  expect(some.M).toBeGreaterThan(none.M);
  const refused = await wpir`encode -M 2 --leakage 8 --dry-run`;
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining("no table is given")]);
});

test("a heavy key is counted in all its spellings, wherever its column is", async () => {
  const heavy = (at) => `${"x".repeat(100 + at)},${at % 3 ? "née" : "NÉE"}\n`;
  const rows = [...times(500, (at) => `v,key${at}\n`), ...times(90, heavy)];
  const { table } = words(`value,word\n${rows.join("")}`);
  const { stderr } = succeeded(await wpir`encode ${table} --key word --dry-run`);
  expect(stderr).toMatch(/the key "NÉE" has 90 rows of .* the first on line 502/);
});

test("verify finds a damaged shard of a table, and repair makes it again", async () => {
  const out = join(tempFolder(), "store");
  const { shards } = await encode({ rows: 500, out });
  const before = snapshot(out);
  flipByte(join(shards[1], "data.bin"), 100);
  rmSync(shards[4], { recursive: true });
  const { code, stdout } = await wpir`verify ${out} --json`;
  expect(code).toBe(1);
  expect(JSON.parse(stdout).shards.map(({ ok }) => ok)).toEqual([true, false, true, true, false]);
  for (const index of [2, 5])
    succeeded(await wpir`repair ${out} --index ${index} --out ${shards[index - 1]}`);
  expect(snapshot(out)).toEqual(before);
});

test("a table is listed, and its next edition is served after SIGHUP", async () => {
  const { table, out } = words();
  const options = { key: "word", N: 1, K: 1, out, force: true };
  const { shards } = await encode({ ...options, table });
  const { url, child, text } = await startServer(shards[0]);
  expect((await wpir`list --server ${url}`).stdout).toMatch(/a table of 2 rows.*"meaning"/s);
  await encode({ ...options, table: words("word,meaning\nfig,sweet\n").table, buckets: 8 });
  child.kill("SIGHUP");
  await until(() => text("stderr").includes("now serving"));
  expect(await wpirJson`list --server ${url}`).toMatchObject({ rows: 1, M: 8 });
  const { stdout } = succeeded(await wpir`lookup fig --server ${url}`);
  expect(stdout).toBe('{"word":"fig","meaning":"sweet"}\n');
});

test("a server goes from files to a table and back, and get and lookup point at each other", async () => {
  const { table, out } = words();
  const files = { folder: writeFiles(tempFolder(), { oak: "a file" }) };
  const code = { N: 1, K: 1, out, force: true };
  const { shards } = await encode({ ...code, ...files });
  const { url, child, text } = await startServer(shards[0]);
  async function reload(input) {
    const reloads = () => text("stderr").split("now serving").length;
    const before = reloads();
    await encode({ ...code, ...input });
    child.kill("SIGHUP");
    await until(() => reloads() > before);
    return Promise.all([wpir`get oak --out - --server ${url}`, wpir`lookup oak --server ${url}`]);
  }
  expect(await reload({ table, key: "word" })).toMatchObject([
    { code: 2, stderr: expect.stringContaining("wpir lookup") },
    { code: 0, stdout: '{"word":"oak","meaning":"a tree"}\n' },
  ]);
  expect(await reload(files)).toMatchObject([
    { code: 0, stdout: "a file" },
    { code: 2, stderr: expect.stringContaining("wpir get") },
  ]);
});

test("Ctrl-C while shards are written leaves the earlier store, and nothing else", async () => {
  const [temporary, out] = [tempFolder(), join(tempFolder(), "store")];
  const { shards } = await encode({ rows: 10, out });
  const before = snapshot(out);
  // Over a prime field the coding is slow, so the signal arrives long before the end.
  const flags = ["encode", "--rows", 1e5, "-N", 200, "-K", 100, "--field", 257, "--force"];
  const { child, kill } = startWpir([...flags, "--out", out], { env: { TMPDIR: temporary } });
  await until(() => readdirSync(shards[4]).some(isStagingName));
  await kill("SIGINT");
  expect(child.signalCode).toBe("SIGINT");
  expect(readdirSync(out)).toHaveLength(5);
  expect([snapshot(temporary), snapshot(out)]).toEqual([{}, before]);
});

test("a folder that holds a table's store is encoded without that store", async () => {
  const { root, table, out } = words();
  await encode({ table, key: "word", out });
  expect(await wpirJson`encode ${root} --dry-run`).toMatchObject({
    files: [{ name: "words.csv" }],
    skipped: [{ name: "store", reason: "a store" }],
  });
});

test.runIf(process.platform === "linux")("SIGKILL leaves no temporary rows behind", async () => {
  const [temporary, root] = [tempFolder(), tempFolder()];
  const flags = ["encode", "--rows", 1e9, "--out", join(root, "store")];
  const { child, kill } = startWpir(flags, { env: { TMPDIR: temporary } });
  const open = `/proc/${child.pid}/fd`;
  const isRows = (fd) => attempt(() => readlinkSync(join(open, fd)))?.endsWith(".rows (deleted)");
  await until(() => readdirSync(open).some(isRows));
  await kill("SIGKILL");
  expect([snapshot(temporary), snapshot(root)]).toEqual([{}, {}]);
});
