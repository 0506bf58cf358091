/** Tables on disk, from the encoder in memory. */
import { hash } from "node:crypto";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { encodeTableInMemory } from "../../protocol/encode-table.ts";
import { ShardWriter } from "../../services/store/writer.ts";
import { times } from "../../shared/numbers.ts";
import { tempFolder } from "./files.ts";

export const wordRows = (count) => times(count, (at) => [`word${at}`, `meaning ${at}`]);

/** The first bits of a key's hash, by the definition, for a key that is already in lower case. */
export const bitsOf = (key, bits) =>
  Math.floor(hash("sha256", key, "buffer").readUInt32BE() / 2 ** (32 - bits));

const DEFAULT = {
  rowFormat: "cells",
  columns: ["word", "meaning"],
  key: "word",
  ignoreCase: false,
};

export function makeTable({ rows = wordRows(300), ...given } = {}, later = onTestFinished) {
  const table = { ...DEFAULT, field: 256, M: 16, N: 5, K: 3, ...given };
  const { manifest, data } = encodeTableInMemory(rows, table);
  const out = tempFolder(later);
  const shards = data.map((bytes, at) => {
    const folder = join(out, `shard-${at + 1}`);
    const writer = new ShardWriter(folder, at + 1, false);
    writer.append(bytes);
    writer.finish(manifest, JSON.stringify(manifest));
    return folder;
  });
  return { manifest, shards, out, rows };
}
