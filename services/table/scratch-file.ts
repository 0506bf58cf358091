/** A temporary file for what the encoder of a table cannot keep in memory. */

import { closeSync, writeFileSync } from "node:fs";
import { onFile, temporaryFolder } from "../../system/file-errors.ts";
import { openNameless } from "../../system/nameless-file.ts";
import { fill } from "../store/read-input.ts";

/** Where some bytes stand in the file. */
export interface Extent {
  readonly offset: number;
  readonly length: number;
}

const action = (): string => `sort the table in ${temporaryFolder()}`;

/** It is created by the first `append`, so a small table needs no temporary folder. */
export class ScratchFile {
  private fd: number | undefined;
  private length = 0;

  append(bytes: Uint8Array): Extent {
    onFile(action(), () => {
      this.fd ??= openNameless("rows");
      writeFileSync(this.fd, bytes);
    });
    this.length += bytes.length;
    return { offset: this.length - bytes.length, length: bytes.length };
  }

  /** Reads an extent into the start of `into`, and returns that part of it. */
  read({ offset, length }: Extent, into: Buffer = Buffer.allocUnsafe(length)): Buffer {
    const bytes = into.subarray(0, length);
    if (onFile(action(), () => fill(this.fd!, bytes, offset)) < length)
      throw new Error(`cannot ${action()}: a file there was cut short`);
    return bytes;
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}
