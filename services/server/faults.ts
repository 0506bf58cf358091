/** Makes a server slow or wrong on purpose, to simulate how clients cope. It is off by default. */

import type { ShardData } from "../../protocol/answer/shard-data.ts";
import type { Answer } from "../../protocol/answer/sums.ts";
import { readNumber, writeNumber } from "../../shared/bytes.ts";

export interface Faults {
  /** Change one symbol of every answer that is not empty. */
  readonly corrupt?: boolean;
  /** Milliseconds to wait before each answer. */
  readonly delayMs?: number;
}

/**
 * Adds one to a symbol, which leaves the answer well formed. Each shard changes a different
 * symbol, since equal errors at two servers can cancel.
 */
export function corrupted(answer: Answer, { index, layout }: ShardData): Answer {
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
