// Makes a table of the hashes of weak passwords, serves it, and serves a page that looks one up.
// In real use each shard's server belongs to a different party, and the page to yet another.
import { hash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { encode, serve } from "mds-wpir";

const folder = mkdtempSync(join(tmpdir(), "password-check-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());

// Ten words, each alone and with every number below 10,000 after it.
const words = "password qwerty letmein dragon monkey sunshine football welcome admin hunter";
const endings = ["", ...Array(10_000).keys()];
const passwords = words.split(" ").flatMap((word) => endings.map((ending) => word + ending));
const table = join(folder, "hashes.txt");
writeFileSync(table, passwords.map((password) => hash("sha256", password)).join("\n"));
const { shards, manifest } = await encode({ table, columns: ["hash"], out: join(folder, "store") });

const site = createServer().listen(0, "127.0.0.1");
await once(site, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (site.address());
const origin = `http://127.0.0.1:${port}`;
const servers = await Promise.all(shards.map((shard) => serve(shard, { allowOrigin: origin })));

const settings = { servers: servers.map(({ url }) => url), storeId: manifest.storeId };
const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("page.js", import.meta.url))],
  define: { "globalThis.SETTINGS": JSON.stringify(settings) },
  bundle: true,
  minify: true,
  format: "esm",
  write: false,
});
const page = readFileSync(new URL("index.html", import.meta.url));
site.on("request", ({ url }, response) => {
  if (url === "/page.js")
    response.setHeader("content-type", "text/javascript").end(outputFiles[0]?.text);
  else response.setHeader("content-type", "text/html").end(page);
});
console.log(`Open ${origin}/ in a browser. Ctrl-C stops the servers.`);
