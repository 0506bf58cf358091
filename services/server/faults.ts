/** Misbehaviour on request, for simulations. Nothing here runs unless it is asked for. */

import type { Answer } from "../../protocol/answer/sums.ts";
import { readNumber, writeNumber } from "../../shared/bytes.ts";
import type { Shard } from "../store/shard.ts";

export interface Faults {
  /** Change a symbol of every answer that has one. */
  readonly corrupt?: boolean;
  /** Wait so long before each answer. */
  readonly delayMs?: number;
}

/**
 * Adds one to a symbol, which leaves the answer well formed. Each shard changes a different
 * symbol, since equal errors at two servers can cancel.
 */
export function corrupted(answer: Answer, { index, layout }: Shard): Answer {
  const { symbolBytes, add } = layout.field;
  function* chunks(): Generator<Uint8Array> {
    let isDone = false;
    for (const chunk of answer.chunks) {
      if (!isDone && chunk.length > 0) {
        const at = ((index - 1) * symbolBytes) % chunk.length;
        writeNumber(chunk, at, symbolBytes, add(readNumber(chunk, at, symbolBytes), 1));
        isDone = true;
      }
      yield chunk;
    }
  }
  return { ...answer, chunks: chunks() };
}
