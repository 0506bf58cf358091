/** Reads a file of a user's folder, and notices if it changes. */

import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { onFile } from "../../shared/file-errors.ts";
import { quote } from "../../shared/text.ts";
import type { Reader } from "./source.ts";

/** The times are those of the listing. A writer can put the first back, but not the second. */
export function fileReader(path: string, mtimeMs: number, ctimeMs: number): Reader {
  const action = `read ${quote(path)}`;
  const fd = onFile(action, () => openSync(path, "r"));
  return {
    read: (into: Uint8Array): number =>
      onFile(action, () => {
        let filled = 0;
        for (let count = 1; count > 0 && filled < into.length; filled += count) {
          count = readSync(fd, into, filled, into.length - filled, null);
        }
        return filled;
      }),
    check(): void {
      const now = fstatSync(fd);
      if (now.mtimeMs !== mtimeMs || now.ctimeMs !== ctimeMs)
        throw new Error(`${quote(path)} changed while it was being encoded`);
    },
    close: (): void => closeSync(fd),
  };
}
