/** Turns answers into one file's bytes, a segment at a time, and checks them. */

import type { Reader } from "../../shared/bytes.ts";
import type { Block } from "../../shared/field/field.ts";
import { unpack } from "../../shared/field/packing.ts";
import { reduce } from "../../shared/field/symbols.ts";
import type { Store } from "../../shared/formats/store.ts";
import { Arena } from "./arena.ts";
import { Decoder, type RowSolver } from "./decoder.ts";
import type { Listener, Piece } from "./types.ts";

/** The answer of a server that was asked something, while it is being read. */
export interface Source {
  /** The server's shard, from 1. */
  readonly index: number;
  /** For each row, the longest file in its sum, or −1 if the row is not answered. */
  readonly leaders: readonly number[];
  /** Undefined if the server failed to answer. */
  readonly read: Reader | undefined;
}

/** Memory that earlier decodings from a store have finished with. */
const idleArenas = new WeakMap<Store, Arena[]>();

/**
 * Reads on from where the sources stand, yields the pieces of `file`, and returns whether they passed
 * the store's check. `longest` is the longest file of the crowd. The file is decoded with zeros up to
 * that one's length, so that the time taken does not show which file of the crowd was wanted.
 */
export function* decodeFile(
  store: Store,
  sources: readonly Source[],
  solver: RowSolver,
  { file, longest }: { readonly file: number; readonly longest: number },
  listener?: Listener,
): Generator<Piece, boolean> {
  const { layout } = store;
  const { field } = layout;
  const stripes = solver.points.length;
  const check = store.checkOf(file, layout.paddedBytes(longest));
  const arenas = idleArenas.get(store) ?? idleArenas.set(store, []).get(store)!;
  const arena = arenas.pop() ?? new Arena();
  let [offset, isWellFormed] = [0, true];
  for (const { start, share } of layout.segments(longest)) {
    const length = layout.stripeBytes(share, stripes);
    arena.reset();
    const sums: Block[] = arena.blocks(sources.length, length);
    const decoder = new Decoder(layout.code, solver, length, arena);
    for (let row = 0; row < solver.slots.length; row++) {
      for (const [at, { leaders, read }] of sources.entries()) {
        const leader = leaders[row] ?? -1;
        if (leader < 0 || !read) continue;
        // A sum of short files is sent short, and stands for one that ends in zeros.
        const sent = layout.stripeBytes(layout.shareIn(leader, start), stripes);
        read(sent === length ? sums[at]! : sums[at]!.fill(0, sent).subarray(0, sent));
        // In a prime field, a flipped bit may or may not give a number outside the field. That depends
        // on the answer, so such a number is not refused: it is treated like any other wrong symbol.
        reduce(field, sums[at]!);
      }
      decoder.takeRow(row, sums);
      listener?.onRow(sums, solver.slots[row]!, decoder.shares);
    }
    const own = layout.shareIn(file, start);
    const segment = decoder.finish(own * field.symbolBytes, layout.stripeBytes(own, stripes));
    listener?.onSegment(segment.symbols);
    const { bytes, valid } = unpack(
      field,
      segment.symbols.subarray(0, layout.code.K * share * field.symbolBytes),
    );
    check.update(bytes);
    isWellFormed &&= valid && segment.valid;
    yield { file, offset, bytes };
    offset += bytes.length;
  }
  arenas.push(arena);
  return check.passed() && isWellFormed;
}
