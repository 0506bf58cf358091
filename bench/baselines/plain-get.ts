/** Usage: OUT SIZE URL… Downloads every URL at once, then hashes and writes SIZE bytes of it. */
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { get } from "node:http";

const [out, size, ...urls] = process.argv.slice(2);
const chunks: Buffer[] = [];
const download = (url: string): Promise<void> =>
  new Promise((resolve) => {
    get(url, { agent: false }, (response) =>
      response.on("data", (chunk) => chunks.push(chunk)).on("end", resolve),
    );
  });
await Promise.all(urls.map(download));
const file = Buffer.concat(chunks, Number(size));
createHash("sha256").update(file).digest();
writeFileSync(out!, file);
