/**
 * Reads JSON from files and servers, with errors that say what is wrong and where. In each
 * function, `what` names the document for the message, as in "the manifest".
 */

import * as z from "zod/mini";
import en from "zod/v4/locales/en.js";
import { InputError, messageOf } from "../errors.ts";
import { printable } from "../text.ts";

// The small build of zod, which starts faster, comes without messages.
z.config(en());

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${what} is not valid JSON: ${messageOf(error)}`);
  }
}

/** Checks a document against its schema. The error names the first fault and its place. */
export function parseWith<T>(schema: z.ZodMiniType<T>, document: unknown, what: string): T {
  const result = schema.safeParse(document);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new InputError(
    `${what} is malformed: ${[path.join("."), message].filter(Boolean).join(": ")}`,
  );
}

/** Runs before the schema, so that a later format is reported as that and not as damage. */
export function requireVersion(document: unknown, latest: number, what: string): void {
  const found = (document as { version?: unknown } | null)?.version;
  if (found === undefined) throw new InputError(`${what} has no "version"; expected ${latest}`);
  if (typeof found !== "number" || !Number.isInteger(found)) {
    const given = printable(JSON.stringify(found).slice(0, 20));
    const expected = `a whole number from 1 to ${latest}${typeof found === "string" ? ", without quotes" : ""}`;
    throw new InputError(`${what} has "version": ${given}; expected ${expected}`);
  }
  if (found < 1 || found > latest) {
    throw new InputError(`${what} has format version ${found}; this release reads 1 to ${latest}`);
  }
}

export const sha256Schema = z.string().check(z.regex(/^[0-9a-f]{64}$/, "expected 64 hex digits"));
