/**
 * The baseline's client in the `get` suite. Its arguments are OUT SIZE URL… It downloads every URL
 * at once, and hashes the first SIZE bytes that arrive and writes them to the file OUT. That is the
 * input and output of a retrieval, without making queries or decoding.
 */
import { createHash } from "node:crypto";
import { openSync, writeFileSync } from "node:fs";
import { get } from "node:http";

const [out, size, ...urls] = process.argv.slice(2);
const digest = createHash("sha256");
const fd = openSync(out!, "w");
let left = Number(size);

function take(chunk: Buffer): void {
  if (left === 0) return;
  const bytes = chunk.subarray(0, left);
  left -= bytes.length;
  digest.update(bytes);
  writeFileSync(fd, bytes);
}

const download = (url: string): Promise<void> =>
  new Promise((resolve) => {
    get(url, { agent: false }, (response) => response.on("data", take).on("end", resolve));
  });
await Promise.all(urls.map(download));
digest.digest();
