import { InputError } from "../shared/errors.ts";

/** The token comes from the environment, because anyone on a host can read a command line. */
export function tokenFromEnvironment(): string | undefined {
  const token = process.env.WPIR_TOKEN?.trim() || undefined;
  if (token === undefined || /^[ -~]+$/.test(token)) return token;
  throw new InputError("WPIR_TOKEN must be printable ASCII, since it is sent in a header");
}
