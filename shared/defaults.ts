/** The values of the parameters that the user leaves out. */

import { KiB, MiB } from "./limits.ts";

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
  /** The most that one round of a lookup may download, in bytes. */
  maxDownload: 256 * MiB,
} as const;
