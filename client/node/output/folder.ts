/**
 * Writes the files of `wpir get --into FOLDER`. During the download, all of them go into one
 * temporary file, the "spool". Once they are verified, `deliver` copies each to its own name.
 *
 * With `--pad-to`, the client also fetches files that the user does not want, to hide how many are
 * wanted. Those are the padding. The servers can time how fast their answers are read, so until the
 * download ends the padding must cost the same work as the wanted files.
 */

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

/** Fills `piece` from `offset`. Returns false if the file ends first. */
function readAt(fd: number, piece: Buffer, offset: number): boolean {
  for (let filled = 0; filled < piece.length; ) {
    const count = fs.readSync(fd, piece, filled, piece.length - filled, offset + filled);
    if (count === 0) return false;
    filled += count;
  }
  return true;
}

/**
 * The error for a delivery that failed part of the way, which says how far it got. It is never an
 * InputError, because that would tell the caller that nothing was changed.
 */
function interrupted(error: unknown, written: number, unchanged: number, total: number): Error {
  const were = (count: number): string => (count === 1 ? "was" : "were");
  const message =
    `${messageOf(error)}; ${showCount(written)} of ${plural(total, "file")} ${were(written)} written` +
    (unchanged > 0 ? `, and ${showCount(unchanged)} ${were(unchanged)} right already` : "");
  return Object.assign(new Error(message), { code: codeOf(error) });
}

/**
 * The temporary file is on the same disk as the folder. Its name is removed as soon as it is open,
 * so that nothing is left behind even if the process is killed.
 */
export class FolderSpool {
  readonly discard: () => void;
  private readonly root: string;
  private readonly action: string;
  private readonly fd: number;
  /** Where each file starts in the temporary file, by its index in the manifest. */
  private readonly starts = new Map<number, number>();
  /**
   * The offset after the last file. Bytes that belong to no file are written here and never read.
   */
  private end = 0;
  private readonly buffers = [Buffer.allocUnsafe(MiB), Buffer.allocUnsafe(MiB)] as const;

  /**
   * `files` is the manifest's list, and `held` has the indices of those that are being fetched. It
   * is deliberately not told which of them are padding, so it cannot treat those differently.
   */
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

  /**
   * Stores decoded bytes at `offset` of file number `file`. Bytes past the file's true end, and
   * decoy bytes that come with no `file`, are written too, to the scratch place at `end`. Dropping
   * them would be faster, and the time saved would tell a server about the wanted file's length.
   */
  readonly write = (bytes: Uint8Array, offset: number, file?: number): void =>
    onFile(this.action, () => {
      const own = file === undefined ? 0 : Math.max(0, this.files[file]!.size - offset);
      if (own > 0) writeAt(this.fd, bytes.subarray(0, own), this.starts.get(file!)! + offset);
      writeAt(this.fd, bytes.subarray(own), this.end);
    });

  /**
   * Copies out the files in `kept`, which are those that the user wants. A file that is already
   * there with the same bytes is left alone.
   */
  async deliver(kept: readonly number[]): Promise<Changes> {
    // The pacer lets signals be handled during a long copy. A file may be read twice: once to
    // compare it, and once to copy it.
    const advance = pacer(2 * sum(kept.map((file) => this.files[file]!.size)));
    // The paths were checked before the download, but the folder may have changed since then.
    const checker = new PathChecker(this.root);
    let [written, replaced, unchanged] = [0, 0, 0];
    try {
      for (const file of kept) {
        const { name, size } = this.files[file]!;
        const obstacle = checker.obstacleTo(name);
        if (obstacle) throw new Error(explainRefusals([{ name, ...obstacle }])[0]);
        const path = join(this.root, name);
        const old = attempt(() => fs.lstatSync(path));
        if (old?.size === size && (await this.hasSameBytes(path, file, advance))) {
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

  /**
   * Reads one file back from the temporary file. Each piece reuses the buffer of the one before.
   */
  private *pieces(file: number): Generator<readonly [piece: Buffer, offset: number]> {
    const { size } = this.files[file]!;
    for (let offset = 0; offset < size; offset += MiB) {
      const piece = this.buffers[0].subarray(0, Math.min(MiB, size - offset));
      if (!onFile(this.action, () => readAt(this.fd, piece, this.starts.get(file)! + offset)))
        throw new Error("the temporary file was cut short");
      yield [piece, offset];
    }
  }

  /**
   * Whether the file at `path`, which has the right size, has the right bytes too. If it cannot be
   * read, the answer is no.
   */
  private async hasSameBytes(path: string, file: number, advance: Advance): Promise<boolean> {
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

  /**
   * Writes one file under a hidden name and then renames it, so that it appears whole or not at
   * all.
   */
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
        // Otherwise a power cut just after the rename could lose both the old file and the new.
        if (old) sync(fd);
        fs.renameSync(partial, path);
      });
    } finally {
      release();
    }
  }
}
