/** Turns answers into one file's checked bytes, a segment at a time. */
import type { Block } from "../../shared/field/field.ts";
import { unpack } from "../../shared/field/packing.ts";
import { pacer } from "../../shared/progress.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";
import type { Reader } from "../transport/received.ts";
import type { Answer } from "./answers.ts";
import { Arena } from "./arena.ts";
import type { Cluster } from "./cluster.ts";
import { Decoder } from "./decoder.ts";
import type { Equations } from "./equations.ts";
import { FileCheck } from "./file-check.ts";
import type { Hooks } from "./plan.ts";

/** An answer, and the reader that is on its way through it. */
export interface Source {
  readonly answer: Answer;
  readonly query: Query;
  readonly read: Reader;
}

/** Reads on from where the sources stand. Says whether the file matched its SHA-256. */
export async function receiveFile(
  cluster: Cluster,
  sources: readonly Source[],
  equations: Equations,
  file: number,
  hooks: Hooks,
): Promise<boolean> {
  const { layout, manifest, arenas } = cluster;
  const { field } = layout;
  const stripes = equations.sources.length;
  const positions = sources.map(({ answer }) => answer.server.index - 1);
  const check = new FileCheck(manifest.files[file]!, layout.paddedBytes);
  const advance = pacer(layout.paddedBytes, hooks.onDecode);
  const arena = arenas.pop() ?? new Arena();
  for (const { share } of layout.segments()) {
    const length = layout.stripeBytes(share, stripes);
    arena.reset();
    const blocks: Block[] = arena.blocks(sources.length, length);
    const decoder = new Decoder(layout.code, positions, equations, length, arena);
    for (let row = 0; row < equations.rows.length; row++) {
      for (const [at, { answer, query, read }] of sources.entries()) {
        if (!isAnswered(query[row] ?? [], stripes)) continue;
        read(blocks[at]!);
        if (!field.contains(blocks[at]!))
          answer.failure ??= "sent wrong data: a symbol outside the field";
      }
      hooks.onRow?.(row, blocks);
      decoder.takeRow(row, blocks);
    }
    const segment = decoder.finish(share * field.symbolBytes);
    const { bytes, valid } = unpack(field, segment.symbols);
    hooks.write?.(bytes, check.offset);
    check.update(bytes, valid && segment.valid);
    if (check.offset < layout.paddedBytes) await advance(bytes.length);
  }
  arenas.push(arena);
  return check.passed();
}
