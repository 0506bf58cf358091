/** Certificates and keys as editors save them, rewritten in the one form that OpenSSL reads. */
import { createPrivateKey, X509Certificate } from "node:crypto";
import { attempt, InputError } from "../shared/errors.ts";

type Pem = string | Buffer;

/** The blocks whose label ends in `kind`. `name` says where they came from, for an error. */
function blocksIn(pem: Pem, kind: string, name: string): string[] {
  // PEM is ASCII, so dropping the zeros decodes UTF-16 of either byte order, with or without a mark.
  const text = pem.toString("latin1").replaceAll("\0", "");
  const pattern = new RegExp(`(-----BEGIN [A-Z0-9 ]*${kind}-----)(.*?)(-----END .*?-----|$)`, "gs");
  const blocks = [...text.matchAll(pattern)].map(([, begin, body, end]) =>
    [begin, ...(body!.match(/\S+/g) ?? []), end, ""].join("\n"),
  );
  if (blocks.length > 0) return blocks;
  const hint = text.startsWith("0") ? "; if it is in DER or PKCS #12, convert it to PEM" : "";
  throw new InputError(`${name} holds no PEM ${kind.toLowerCase()}${hint}`);
}

/** Each is parsed here, because Node silently ignores a trusted certificate that it cannot read. */
export function certificatesIn(pem: Pem, name: string): string {
  const blocks = blocksIn(pem, "CERTIFICATE", name);
  const bad = blocks.findIndex((block) => !attempt(() => new X509Certificate(block)));
  if (bad >= 0) throw new InputError(`certificate ${bad + 1} in ${name} is damaged or cut short`);
  return blocks.join("");
}

export function privateKeyIn(pem: Pem, name: string): string {
  const key = blocksIn(pem, "PRIVATE KEY", name)[0]!;
  if (/^-----BEGIN ENCRYPTED|^Proc-Type:/m.test(key))
    throw new InputError(`${name} is encrypted; give a key with no passphrase`);
  if (attempt(() => createPrivateKey(key))) return key;
  throw new InputError(`the key in ${name} is damaged, or of a kind that TLS cannot use`);
}
