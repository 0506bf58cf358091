/**
 * Reads WPIR_TOKEN, the shared secret that a server requires and a client sends as a bearer token.
 */
import { InputError } from "../shared/errors.ts";

/** The token is not a flag, because every user of a host can read a process's command line. */
export function tokenFromEnvironment(): string | undefined {
  const token = process.env.WPIR_TOKEN?.trim() || undefined;
  if (token === undefined || /^[ -~]+$/.test(token)) return token;
  throw new InputError("WPIR_TOKEN must be printable ASCII, since it is sent in a header");
}
