/** Usage: OUT SIZE URL… Downloads every URL at once, and streams SIZE bytes into a hash and a file. */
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
