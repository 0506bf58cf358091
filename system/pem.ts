/**
 * Reads the certificates and private keys that users give for TLS. They are in PEM: base64 text
 * between a BEGIN line and an END line. Editors and shells often indent that text, join its lines
 * or save it as UTF-16, and OpenSSL then rejects or ignores it. So each block is rewritten in the
 * standard form and checked, and a bad one gets an error that names its file.
 */

import { createPrivateKey, X509Certificate } from "node:crypto";
import { attempt, InputError } from "../shared/errors.ts";

type Pem = string | Buffer;

/**
 * The PEM blocks whose label ends in `kind`: "PRIVATE KEY" also finds "RSA PRIVATE KEY". `name`
 * says where the text came from, for an error.
 */
function blocksIn(pem: Pem, kind: string, name: string): string[] {
  // PEM is ASCII, and UTF-16 writes an ASCII character as that byte and a zero byte. So dropping
  // the zeros decodes UTF-16 of either byte order.
  const text = pem.toString("latin1").replaceAll("\0", "");
  const pattern = new RegExp(`(-----BEGIN [A-Z0-9 ]*${kind}-----)(.*?)(-----END .*?-----|$)`, "gs");
  const blocks = [...text.matchAll(pattern)].map(([, begin, body, end]) =>
    [begin, ...(body!.match(/\S+/g) ?? []), end, ""].join("\n"),
  );
  if (blocks.length > 0) return blocks;
  // The binary formats start with the byte 0x30, which is the character "0".
  const advice = text.startsWith("0")
    ? "if it is in DER or PKCS #12, convert it to PEM"
    : undefined;
  throw new InputError(`${name} holds no PEM ${kind.toLowerCase()}`, { advice });
}

/**
 * All the certificates in `pem`. Each is parsed here, because Node silently ignores a trusted
 * certificate that it cannot read.
 */
export function certificatesIn(pem: Pem, name: string): string {
  const blocks = blocksIn(pem, "CERTIFICATE", name);
  const bad = blocks.findIndex((block) => !attempt(() => new X509Certificate(block)));
  if (bad >= 0) throw new InputError(`certificate ${bad + 1} in ${name} is damaged or cut short`);
  return blocks.join("");
}

/** The first private key in `pem`. An encrypted or damaged one is refused. */
export function privateKeyIn(pem: Pem, name: string): string {
  const key = blocksIn(pem, "PRIVATE KEY", name)[0]!;
  if (/^-----BEGIN ENCRYPTED|^Proc-Type:/m.test(key))
    throw new InputError(`${name} is encrypted`, { advice: "give a key with no passphrase" });
  if (attempt(() => createPrivateKey(key))) return key;
  throw new InputError(`the key in ${name} is damaged, or of a kind that TLS cannot use`);
}
