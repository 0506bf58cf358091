/** The runtime under Node, with its native hashes and its pooled buffers. See runtime.ts. */
import { createHash, hash, randomBytes as secureBytes } from "node:crypto";
import type { Runtime } from "./runtime.ts";

export const sha256: Runtime["sha256"] = (data) => hash("sha256", data, "buffer");

export const sha256Hex: Runtime["sha256Hex"] = (data) => hash("sha256", data);

export const startSha256: Runtime["startSha256"] = () => createHash("sha256");

export const sha512: Runtime["sha512"] = (text) => hash("sha512", text, "buffer");

export const shake256: Runtime["shake256"] = (text, outputLength) =>
  createHash("shake256", { outputLength }).update(text).digest();

export const randomBytes: Runtime["randomBytes"] = (length) => secureBytes(length);

export const allocate: Runtime["allocate"] = (length) => Buffer.allocUnsafe(length);

export const compareBytes: Runtime["compareBytes"] = Buffer.compare;

export const toUtf8: Runtime["toUtf8"] = (text) => Buffer.from(text);

export const fromBase64: Runtime["fromBase64"] = (text) => Buffer.from(text, "base64");

export const now: Runtime["now"] = () => process.uptime();

export const nextTurn: Runtime["nextTurn"] = () => new Promise((resolve) => setImmediate(resolve));

export const keepAlive: Runtime["keepAlive"] = (timer, isKept) => {
  (timer as NodeJS.Timeout | undefined)?.[isKept ? "ref" : "unref"]();
};

export const importSolver: Runtime["importSolver"] = () => import("highs");
