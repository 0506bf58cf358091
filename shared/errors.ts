/** The error for bad input, and helpers that describe or classify whatever was thrown. */

import { quote, showCount } from "./text.ts";

/** The caller asked for something malformed or impossible. The command line exits 2 on it. */
export class InputError extends Error {
  override readonly name: string = "InputError";
  /** The message without its advice, for a place that has no room for that or no flags to advise. */
  readonly reason: string;

  /** With `advice` on what to do instead, the message is "reason; advice". */
  constructor(reason: string = "", options: ErrorOptions & { readonly advice?: string } = {}) {
    super(options.advice ? `${reason}; ${options.advice}` : reason, options);
    this.reason = reason;
  }
}

/**
 * A plain explanation if the error means that this machine cannot run WebAssembly, which the field
 * kernels, the solver and the HTTP parser use. The JavaScript engine gives such errors no code, so
 * its message is matched.
 */
export function webAssemblyFault(error: unknown): string | undefined {
  const { message = "" } = Object(error) as { message?: string };
  if (/WebAssembly is not defined/.test(message)) return "this Node has WebAssembly turned off";
  if (!/WebAssembly.*(could not allocate|out of memory)/i.test(message)) return undefined;
  return (
    "WebAssembly cannot reserve its address space; raise ulimit -v, " +
    "or set NODE_OPTIONS=--disable-wasm-trap-handler"
  );
}

export function messageOf(error: unknown): string {
  // A failed connection to a name with several addresses has an empty message of its own.
  if (error instanceof AggregateError && error.errors.length > 0) return messageOf(error.errors[0]);
  return webAssemblyFault(error) ?? (error instanceof Error ? error.message : String(error));
}

/** The system's code for an error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

export function requireInteger(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  const got = typeof value === "string" ? `the string ${quote(value)}` : value;
  const range = `${least} to ${showCount(most)}`;
  throw new InputError(`${name} must be a whole number from ${range}, got ${got}`);
}

/** The result of `work`, or undefined if it throws. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/**
 * Whether the fault lies with this machine, as a full disk does, so that no server must be blamed for
 * it. Such an error has the `kind` "local".
 */
export const isLocal = (error: unknown): boolean =>
  Object(error).kind === "local" || webAssemblyFault(error) !== undefined;
