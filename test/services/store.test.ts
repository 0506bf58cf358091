import { execFileSync } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { encode } from "../../index.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { scanFolder } from "../../services/store/folder.ts";
import { repairShard } from "../../services/store/repair.ts";
import { Shard } from "../../services/store/shard.ts";
import { generateFiles } from "../../services/store/source.ts";
import { damaged } from "../support/damage.ts";
import { flipByte, noise, readJson, snapshot, tempFolder, writeFiles } from "../support/files.ts";
import { makeStore } from "../support/stores.ts";

const dataOf = (shard) => readFileSync(join(shard, "data.bin"));

describe("encode", () => {
  test("lays files out as docs/formats.md says: by file, by segment, K blocks each", async () => {
    const [whole, rest] = [720_720, 50];
    const long = noise(2 * (whole + rest) - 1);
    const { shards } = await makeStore({ files: { long, short: Buffer.from("xyz") }, N: 3, K: 2 });
    const padded = Buffer.concat([long], 2 * (whole + rest));
    const block = (at) => [
      padded.subarray(at * whole, (at + 1) * whole),
      padded.subarray(2 * whole + at * rest).subarray(0, rest),
    ];
    expect(
      dataOf(shards[0]).equals(
        Buffer.concat([...block(0), Buffer.from("xyz")], 2 * (whole + rest)),
      ),
    ).toBe(true);
    expect(dataOf(shards[1]).equals(Buffer.concat(block(1), 2 * (whole + rest)))).toBe(true);
  });

  test("gives the same store every time, whole or a shard at a time", async () => {
    const { folder, out, root } = await makeStore({ field: 257 });
    for (const only of [4, 1, 5, 2, 3])
      await encode({ folder, out: join(root, "again"), field: 257, only });
    expect(snapshot(join(root, "again"))).toEqual(snapshot(out));
  });

  test("replaces a different store only under force, and then leaves nothing of it", async () => {
    const { folder, out } = await makeStore();
    writeFileSync(join(out, "notes.txt"), "mine");
    const before = snapshot(out);
    await encode({ folder, out });
    await expect(encode({ folder, out, N: 3, K: 2 })).rejects.toThrow(
      /holds shard 1 of store.*--force/,
    );
    await expect(encode({ M: 2, out, only: 2 })).rejects.toThrow(/--force/);
    flipByte(join(folder, "a"));
    await expect(encode({ folder, out })).rejects.toThrow(/--force/);
    expect(snapshot(out)).toEqual(before);
    await encode({ folder, out, N: 3, K: 2, force: true });
    expect(Object.keys(snapshot(out)).filter((name) => !name.includes("/"))).toEqual([
      "notes.txt",
      "shard-1",
      "shard-2",
      "shard-3",
    ]);
  });

  test("leaves nothing if a file changes under it", async () => {
    const root = tempFolder();
    const { files } = scanFolder(writeFiles(join(root, "in"), { a: "one", b: "two" }));
    appendFileSync(join(root, "in/b"), "more");
    const before = snapshot(root);
    await expect(
      encodeStore(files, { N: 3, K: 2, field: 256, out: join(root, "store") }),
    ).rejects.toThrow(/"b" changed size/);
    expect(snapshot(root)).toEqual(before);
  });

  test("generates files that differ from each other and by seed", async () => {
    const digests = [];
    for (const seed of [0, 1]) {
      const out = join(tempFolder(), "store");
      const { manifest } = await encodeStore(generateFiles(10, 50, seed).files, {
        N: 2,
        K: 1,
        field: 256,
        out,
      });
      digests.push(...manifest.files.map(({ sha256 }) => sha256));
      expect(manifest.files[0].name).toBe("file-01");
    }
    expect(new Set(digests).size).toBe(20);
  });

  test("says what it skips, follows good links, and warns of padding", async () => {
    const folder = writeFiles(tempFolder(), { "sub/big": noise(9000), tiny: "x", empty: "" });
    symlinkSync("tiny", join(folder, "link"));
    symlinkSync("nowhere", join(folder, "broken"));
    symlinkSync("self", join(folder, "self"));
    symlinkSync("..", join(folder, "sub/up"));
    execFileSync("mkfifo", [join(folder, "pipe")]);
    mkdirSync(join(folder, "store"));
    const socket = createServer().listen(join(folder, "socket"));
    await once(socket, "listening");
    onTestFinished(() => socket.close());

    const warnings = [];
    const { manifest } = await encode({
      folder,
      out: join(folder, "store"),
      onWarning: (text) => warnings.push(text),
    });
    expect(manifest.files.map(({ name }) => name)).toEqual(["empty", "link", "sub/big", "tiny"]);
    expect(warnings).toEqual([
      'skipped "broken": a broken link',
      'skipped "pipe": a named pipe',
      'skipped "self": a link loop',
      'skipped "socket": a socket',
      'skipped "store": the output folder',
      'skipped "sub/up": a link loop',
      expect.stringMatching(/^padding is 75\.0%.*"sub\/big"/),
    ]);
  });
});

describe("opening a shard", () => {
  test("notices damage to any of its files", async () => {
    const {
      shards: [shard],
    } = await makeStore();
    const sound = await Shard.open(shard);
    sound.close();
    const data = dataOf(shard);
    const change = fc.oneof(
      ...["shard.json", "manifest.json"].map((name) =>
        damaged(readJson(shard, name)).map((bytes) => [name, bytes]),
      ),
      fc.nat(data.length - 1).map((at) => ["data.bin", data.with(at, data[at] ^ 16)]),
      fc.nat(2 * data.length).map((length) => ["data.bin", Buffer.concat([data], length)]),
    );
    const noticed = fc.asyncProperty(change, async ([name, bytes]) => {
      const original = readFileSync(join(shard, name));
      writeFileSync(join(shard, name), bytes);
      const opened = await Shard.open(shard).catch((error) => error);
      writeFileSync(join(shard, name), original);
      if (opened instanceof Error) {
        expect(opened.message).toMatch(/is damaged or unreadable: .*(\.json|\.bin|manifest)/);
      } else {
        opened.close();
        expect([opened.index, opened.manifest, name]).toEqual([
          1,
          sound.manifest,
          expect.stringMatching(/json/),
        ]);
      }
    });
    await fc.assert(noticed, { seed: 5, numRuns: 500 });
  });

  test("tells a later format, a missing file and a store's folder from each other", async () => {
    const { shards, out } = await makeStore();
    writeFileSync(join(shards[0], "shard.json"), '{"version": 4}');
    rmSync(join(shards[1], "data.bin"));
    await expect(Shard.open(shards[0])).rejects.toThrow(/format version 4/);
    await expect(Shard.open(shards[1])).rejects.toThrow(/data.bin is missing/);
    await expect(Shard.open(out)).rejects.toThrow(/it is a store, so try .*shard-1/);
  });
});

describe("repair", () => {
  test.each([256, 7, 257])(
    "rebuilds every shard byte for byte over the field of %i",
    async (field) => {
      const { shards, root } = await makeStore({ field, files: { a: noise(1_200_000), b: "b" } });
      for (const [at, shard] of shards.entries()) {
        const out = join(root, `new-${at}`);
        await repairShard(
          [1, 2, 4].map((step) => shards[(at + step) % 5]),
          { index: at + 1, out },
        );
        expect(snapshot(out)).toEqual(snapshot(shard));
      }
    },
  );

  test("passes over a damaged source, and mends a shard in place", async () => {
    const { shards, out } = await makeStore();
    const before = snapshot(out);
    flipByte(join(shards[0], "data.bin"));
    const skipped = [];
    await repairShard(shards, {
      index: 1,
      out: shards[0],
      onSkip: (reason) => skipped.push(reason),
    });
    expect(skipped).toEqual([expect.stringMatching(/shard-1.*damaged/)]);
    expect(snapshot(out)).toEqual(before);
  });

  test("refuses too few shards, mixed stores, a bad index and another shard's folder", async () => {
    const { shards, root } = await makeStore();
    const other = await makeStore({ files: { z: "z" } });
    const out = join(root, "new");
    cpSync(shards[0], join(root, "copy"), { recursive: true });
    await expect(
      repairShard([shards[0], join(root, "copy"), shards[1]], { index: 5, out }),
    ).rejects.toThrow(/needs 3 .* got 2/);
    await expect(repairShard([...shards, other.shards[0]], { index: 5, out })).rejects.toThrow(
      /another store/,
    );
    await expect(repairShard(shards, { index: 6, out })).rejects.toThrow(/--index .* 1 to 5/);
    await expect(repairShard(shards, { index: 5, out: shards[0] })).rejects.toThrow(
      /holds shard 1.*--force/,
    );
    expect(existsSync(out)).toBe(false);
  });
});
