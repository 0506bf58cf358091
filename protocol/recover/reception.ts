/** Turns answers into one file's checked bytes, a segment at a time. */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { RoundHooks, ServerAnswer } from "../../client/retrieval/plan.ts";
import type { Reader } from "../../client/transport/received.ts";
import type { Block } from "../../shared/field/field.ts";
import { unpack } from "../../shared/field/packing.ts";
import { reduce } from "../../shared/field/symbols.ts";
import { FileCheck } from "../../shared/formats/file-check.ts";
import { pacer } from "../../shared/progress.ts";
import { Arena } from "./arena.ts";
import { Decoder, type RowSolver } from "./decoder.ts";

/** An answer, and the reader that is on its way through it. */
export interface Source extends Pick<ServerAnswer, "leaders" | "failure"> {
  readonly read: Reader;
}

/**
 * Reads on from where the sources stand, and says whether the file matched its SHA-256. It does the
 * work of the file `longest`, whichever of that one's crowd is wanted.
 */
export async function receiveFile(
  cluster: Cluster,
  sources: readonly Source[],
  solver: RowSolver,
  { file, longest }: { readonly file: number; readonly longest: number },
  hooks: RoundHooks,
): Promise<boolean> {
  const { layout, manifest, arenas } = cluster;
  const { field } = layout;
  const stripes = solver.points.length;

  const paddedBytes = layout.paddedBytes(longest);
  const check = new FileCheck(manifest.files[file]!, paddedBytes);
  const advance = pacer(paddedBytes, hooks.onDecode);
  const arena = arenas.pop() ?? new Arena();
  for (const { start, share } of layout.segments(longest)) {
    const length = layout.stripeBytes(share, stripes);
    arena.reset();
    const blocks: Block[] = arena.blocks(sources.length, length);
    const decoder = new Decoder(layout.code, solver, length, arena);
    for (let row = 0; row < solver.slots.length; row++) {
      for (const [at, { failure, leaders, read }] of sources.entries()) {
        const leader = leaders[row] ?? -1;
        if (leader < 0 || failure) continue;
        const sent = layout.stripeBytes(layout.shareIn(leader, start), stripes);
        read(sent === length ? blocks[at]! : blocks[at]!.fill(0, sent).subarray(0, sent));
        // Whether a flipped bit leaves the field depends on the answer, so it must make no difference.
        reduce(field, blocks[at]!);
      }
      decoder.takeRow(row, blocks);
      hooks.listener?.onRow(blocks, solver.slots[row]!, decoder.shares);
    }
    const own = layout.shareIn(file, start);
    const segment = decoder.finish(own * field.symbolBytes, layout.stripeBytes(own, stripes));
    hooks.listener?.onSegment(segment.symbols);
    const { bytes, valid } = unpack(
      field,
      segment.symbols.subarray(0, layout.code.K * share * field.symbolBytes),
    );
    hooks.write?.(bytes, check.offset, file);
    check.update(bytes, valid && segment.valid);
    if (check.offset < paddedBytes) await advance(bytes.length);
  }
  arenas.push(arena);
  return check.passed();
}
