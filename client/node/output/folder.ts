/** Writes the files of a list into the folder that `--into` names. */

import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { attempt, codeOf, messageOf } from "../../../shared/errors.ts";
import type { FileEntry } from "../../../shared/formats/manifest.ts";
import { MiB } from "../../../shared/limits.ts";
import { sum } from "../../../shared/numbers.ts";
import { pacer } from "../../../shared/progress.ts";
import { plural, quote, showCount } from "../../../shared/text.ts";
import { deferCleanup } from "../../../system/cleanup.ts";
import { onFile } from "../../../system/file-errors.ts";
import {
  explainRefusals,
  nearestExisting,
  PathChecker,
  rootOf,
  temporaryPathIn,
} from "./places.ts";
import { copyOwnerAndMode, sync, writeAt } from "./spool.ts";

/** What became of the files that were in the folder before. */
export interface Changes {
  /** How many had other content, which is now gone. */
  readonly replaced: number;
  /** How many were right already, and were left alone. */
  readonly unchanged: number;
}

type Advance = ReturnType<typeof pacer>;

/** Fills `piece`, unless the file ends first. */
function readAt(fd: number, piece: Buffer, offset: number): boolean {
  for (let filled = 0; filled < piece.length; ) {
    const count = fs.readSync(fd, piece, filled, piece.length - filled, offset + filled);
    if (count === 0) return false;
    filled += count;
  }
  return true;
}

/** A failure part of the way through. It is never an InputError, which says that nothing was done. */
function interrupted(error: unknown, written: number, unchanged: number, total: number): Error {
  const were = (count: number): string => (count === 1 ? "was" : "were");
  const message =
    `${messageOf(error)}; ${showCount(written)} of ${plural(total, "file")} ${were(written)} written` +
    (unchanged > 0 ? `, and ${showCount(unchanged)} ${were(unchanged)} right already` : "");
  return Object.assign(new Error(message), { code: codeOf(error) });
}

/** One nameless file in the folder holds all the files until they are verified. */
export class FolderSpool {
  readonly discard: () => void;
  private readonly root: string;
  private readonly action: string;
  private readonly fd: number;
  private readonly starts = new Map<number, number>();
  /** Past all the files: the place for padding, and for what belongs to no file. */
  private end = 0;
  private readonly buffers = [Buffer.allocUnsafe(MiB), Buffer.allocUnsafe(MiB)] as const;

  /** It is not told which of the files that are `held` are padding, so it treats all alike. */
  constructor(
    into: string,
    private readonly files: readonly FileEntry[],
    held: readonly number[],
  ) {
    this.root = rootOf(into);
    this.action = `write to ${quote(into)}`;
    for (const file of held) {
      this.starts.set(file, this.end);
      this.end += files[file]!.size;
    }
    const path = temporaryPathIn(nearestExisting(this.root));
    this.fd = onFile(this.action, () => fs.openSync(path, "wx+", 0o600));
    // Windows cannot remove an open file, so that is tried again at the end.
    attempt(() => fs.rmSync(path));
    this.discard = deferCleanup(() => {
      fs.closeSync(this.fd);
      fs.rmSync(path, { force: true });
    });
  }

  readonly write = (bytes: Uint8Array, offset: number, file?: number): void =>
    onFile(this.action, () => {
      const own = file === undefined ? 0 : Math.max(0, this.files[file]!.size - offset);
      if (own > 0) writeAt(this.fd, bytes.subarray(0, own), this.starts.get(file!)! + offset);
      writeAt(this.fd, bytes.subarray(own), this.end);
    });

  /** Gives the files that are `kept` their names, one after another. */
  async deliver(kept: readonly number[]): Promise<Changes> {
    // A file may be read twice: to compare it, and to copy it.
    const advance = pacer(2 * sum(kept.map((file) => this.files[file]!.size)));
    // Once more, since the folder may have changed during the download.
    const survey = new PathChecker(this.root);
    let [written, replaced, unchanged] = [0, 0, 0];
    try {
      for (const file of kept) {
        const { name, size } = this.files[file]!;
        const obstacle = survey.obstacleTo(name);
        if (obstacle) throw new Error(explainRefusals([{ name, ...obstacle }])[0]);
        const path = join(this.root, name);
        const old = attempt(() => fs.lstatSync(path));
        if (old?.size === size && (await this.isAt(path, file, advance))) {
          unchanged++;
          continue;
        }
        await this.put(path, file, old, advance);
        written++;
        if (old) replaced++;
      }
    } catch (error) {
      throw interrupted(error, written, unchanged, kept.length);
    }
    return { replaced, unchanged };
  }

  /** The bytes of a file that is held. Each piece is valid until the next. */
  private *pieces(file: number): Generator<readonly [piece: Buffer, offset: number]> {
    const { size } = this.files[file]!;
    for (let offset = 0; offset < size; offset += MiB) {
      const piece = this.buffers[0].subarray(0, Math.min(MiB, size - offset));
      if (!onFile(this.action, () => readAt(this.fd, piece, this.starts.get(file)! + offset)))
        throw new Error("the temporary file was cut short");
      yield [piece, offset];
    }
  }

  /** Whether a file of the right size has the right bytes too. One that we cannot read has not. */
  private async isAt(path: string, file: number, advance: Advance): Promise<boolean> {
    const fd = attempt(() => fs.openSync(path, "r"));
    if (fd === undefined) return false;
    try {
      for (const [piece, offset] of this.pieces(file)) {
        const other = this.buffers[1].subarray(0, piece.length);
        if (!attempt(() => readAt(fd, other, offset)) || !other.equals(piece)) return false;
        await advance(piece.length);
      }
      return true;
    } finally {
      fs.closeSync(fd);
    }
  }

  /** The file is complete under a hidden name before it gets its own. */
  private async put(
    path: string,
    file: number,
    old: fs.Stats | undefined,
    advance: Advance,
  ): Promise<void> {
    const [partial, action] = [
      temporaryPathIn(dirname(path)),
      `write ${quote(this.files[file]!.name)}`,
    ];
    const fd = onFile(action, () => {
      fs.mkdirSync(dirname(path), { recursive: true });
      return fs.openSync(partial, "wx", old ? 0o600 : 0o666);
    });
    const release = deferCleanup(() => {
      fs.closeSync(fd);
      fs.rmSync(partial, { force: true });
    });
    try {
      for (const [piece, offset] of this.pieces(file)) {
        onFile(action, () => writeAt(fd, piece, offset));
        await advance(piece.length);
      }
      onFile(action, () => {
        if (old) copyOwnerAndMode(fd, old);
        if (old) sync(fd);
        fs.renameSync(partial, path);
      });
    } finally {
      release();
    }
  }
}
