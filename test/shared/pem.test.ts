import { createPrivateKey, X509Certificate } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError } from "../../index.ts";
import { certificatesIn, privateKeyIn } from "../../system/pem.ts";
import { selfSigned } from "../support/certificate.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { startServer, succeeded, wpir } from "../support/processes.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

const { cert, key } = selfSigned();
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const bareCr = (text) => text.replaceAll("\n", "\r");

test.each([
  ["in UTF-16", utf16],
  ["in big-endian UTF-16 with no mark", (text) => Buffer.from(text, "utf16le").swap16()],
  ["with a byte-order mark and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["with bare CRs", bareCr],
  ["indented", (text) => text.replace(/^/gm, "  ")],
  ["on one line", (text) => text.replaceAll("\n", " ")],
])("PEM %s is read", (_, save) => {
  const other = selfSigned().cert;
  const saved = save(`# Café\n${cert.trim()}${other}${key}`);
  expect([certificatesIn(saved, "it"), privateKeyIn(saved, "it")]).toEqual([cert + other, key]);
});

const locked = (type) =>
  createPrivateKey(key).export({ type, format: "pem", cipher: "aes-128-cbc", passphrase: "word" });

test.each([
  [/no PEM certificate$/, certificatesIn, key],
  [/no PEM certificate; .*DER/, certificatesIn, new X509Certificate(cert).raw],
  [/certificate 2 in it is damaged/, certificatesIn, cert + cert.slice(0, 200)],
  [/no PEM private key$/, privateKeyIn, cert],
  [/key in it is damaged/, privateKeyIn, key.replace(/\n.*/, "")],
  [/encrypted/, privateKeyIn, locked("pkcs8")],
  [/encrypted/, privateKeyIn, locked("sec1")],
])("what cannot be used is refused with %s", (message, read, pem) => {
  expect(() => read(pem, "it")).toThrow(message);
  expect(() => read(pem, "it")).toThrow(InputError);
});

test("the flags and the library read PEM alike", async () => {
  const store = await makeStore({ N: 1, K: 1 });
  const tls = { cert: utf16(bareCr(cert)), key: utf16(bareCr(key)) };
  const urls = await serveStore(store, { tls });
  expect((await fetchFile("a", urls, { ca: tls.cert })).bytes).toEqual(SAMPLE.a);

  const folder = writeFiles(tempFolder(), tls);
  const [certFile, keyFile] = [join(folder, "cert"), join(folder, "key")];
  const { url } = await startServer(store.shards[0], [
    "--tls-cert",
    certFile,
    "--tls-key",
    keyFile,
  ]);
  succeeded(await wpir`list --server ${url} --ca ${certFile}`);
});
