/**
 * The runtime in browsers and their workers. See runtime.ts. The hashes come from noble-hashes, since
 * the browser's own are asynchronous, cannot be fed in pieces, and are missing on plain http pages.
 */
import * as sha2 from "@noble/hashes/sha2.js";
import * as sha3 from "@noble/hashes/sha3.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import type { Hashable, RunningHash, Runtime } from "./runtime.ts";

const encoder = new TextEncoder();

export const toUtf8: Runtime["toUtf8"] = (text) => encoder.encode(text);

const bytesOf = (data: Hashable): Uint8Array => (typeof data === "string" ? toUtf8(data) : data);

export const sha256: Runtime["sha256"] = (data) => sha2.sha256(bytesOf(data));

export const sha256Hex: Runtime["sha256Hex"] = (data) => bytesToHex(sha256(data));

const running = (state: ReturnType<typeof sha2.sha256.create>): RunningHash => ({
  update: (bytes: Uint8Array): unknown => state.update(bytes),
  copy: (): RunningHash => running(state.clone()),
  digest: (): Uint8Array => state.digest(),
});

export const startSha256: Runtime["startSha256"] = () => running(sha2.sha256.create());

export const sha512: Runtime["sha512"] = (text) => sha2.sha512(toUtf8(text));

export const shake256: Runtime["shake256"] = (text, dkLen) =>
  sha3.shake256(toUtf8(text), { dkLen });

export const randomBytes: Runtime["randomBytes"] = (length) =>
  crypto.getRandomValues(new Uint8Array(length));

export const allocate: Runtime["allocate"] = (length) => new Uint8Array(length);

export const compareBytes: Runtime["compareBytes"] = (a, b) => {
  const length = Math.min(a.length, b.length);
  for (let at = 0; at < length; at++) if (a[at] !== b[at]) return a[at]! - b[at]!;
  return a.length - b.length;
};

export const fromBase64: Runtime["fromBase64"] = (text) =>
  Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

export const now: Runtime["now"] = () => performance.now() / 1000;

/** By a message and not a timer, since a browser delays the timers of a hidden tab by a second or more. */
export const nextTurn: Runtime["nextTurn"] = () =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => resolve(port1.close());
    port2.postMessage(undefined);
  });

export const keepAlive: Runtime["keepAlive"] = () => {};

export const importSolver: Runtime["importSolver"] = undefined;
