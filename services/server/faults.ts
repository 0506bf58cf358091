/** Misbehaviour on request, for simulations. Nothing here runs unless it is asked for. */
import type { Field } from "../../shared/field/field.ts";
import type { Answer } from "./answer.ts";

export interface Faults {
  /** Change a symbol of every answer that has one. */
  readonly corrupt?: boolean;
  /** Wait so long before each answer. */
  readonly delayMs?: number;
}

/** Adds one to the first symbol, which leaves the answer well formed. */
export function corrupted(answer: Answer, { symbolBytes, add }: Field): Answer {
  function* chunks(): Generator<Buffer> {
    let isDone = false;
    for (const chunk of answer.chunks) {
      if (!isDone && chunk.length > 0) {
        chunk.writeUIntLE(add(chunk.readUIntLE(0, symbolBytes), 1), 0, symbolBytes);
        isDone = true;
      }
      yield chunk;
    }
  }
  return { ...answer, chunks: chunks() };
}
