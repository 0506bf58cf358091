/** The values of the parameters that the user leaves out. */

import { KiB } from "./limits.ts";

/** For the command line and the library alike. */
export const DEFAULTS = {
  M: 3,
  N: 5,
  K: 3,
  field: 256,
  fileSize: 4 * KiB,
  scheme: "auto",
  retrievals: 2000,
  port: 8000,
  timeoutMs: 10_000,
  minSpeed: 100,
} as const;
