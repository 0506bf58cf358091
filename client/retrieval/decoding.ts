/**
 * Runs the protocol's `recover` on the answers of one fetch, and hands the pieces to the `write` hook.
 * A server can time the pause before a restart, so the amount written never depends on the wanted file.
 */

import { NOTHING } from "../../protocol/recover/types.ts";
import { recover } from "../../protocol/steps.ts";
import { ZEROS } from "../../shared/bytes.ts";
import type { Store } from "../../shared/formats/store.ts";
import { sum, times } from "../../shared/numbers.ts";
import { pacer } from "../../shared/progress.ts";
import type { Decoded, Fetch, RoundHooks, ServerAnswer } from "./plan.ts";

async function recoverFrom(
  store: Store,
  { secret, wanted, form, crowd }: Fetch,
  answers: readonly ServerAnswer[],
  { write, onDecode, listener }: RoundHooks,
): Promise<Decoded> {
  const { layout } = store;
  const replies = answers.map(({ server, failure, content }) => ({
    index: server.index,
    chunks: failure ? undefined : content.chunks(),
  }));
  const isWhole = form.kind === "whole";
  const isWanted = isWhole ? new Set(wanted) : undefined;
  let left = sum(times(isWhole ? crowd.count : 1, (at) => layout.paddedBytes(crowd.first + at)));
  const advance = pacer(left, onDecode);
  const pieces = recover(store, secret, replies, listener);
  let next = pieces.next();
  for (; !next.done; next = pieces.next()) {
    const { file, offset, bytes } = next.value;
    if (!isWanted || isWanted.has(file)) write?.(bytes, offset, file);
    // The total length of several wanted files would tell which they are, so the whole crowd is written.
    else if (wanted.length > 1) write?.(bytes, offset);
    left -= bytes.length;
    if (left > 0) await advance(bytes.length);
  }
  // One wanted file from a whole crowd is followed by zeros, up to the length of the crowd's longest.
  const end = isWhole && wanted.length === 1 && left === 0 ? layout.paddedBytes(crowd.first) : 0;
  for (let at = layout.paddedBytes(secret.wanted); at < end; at += ZEROS.length)
    write?.(ZEROS.subarray(0, end - at), at, secret.wanted);
  return next.value;
}

/**
 * A witness is one more server, whose answer is never used for the file. The answers are decoded a
 * second time with the witness's in place of its twin's. If that spoils a file that was right, the
 * witness is wrong, unless the others were wrong in ways that cancel.
 */
async function recoverWithWitness(
  store: Store,
  fetch: Fetch,
  answers: readonly ServerAnswer[],
  hooks: RoundHooks,
): Promise<Decoded> {
  const [others, witness] = [answers.slice(0, -1), answers.at(-1)!];
  const decoded = await recoverFrom(store, fetch, others, hooks);
  const again = await recoverFrom(store, fetch, others.with(fetch.twin!, witness), {});
  const stillRight = new Set(again.liars.includes(witness.server.index) ? [] : again.files);
  if (witness.failure) return NOTHING;
  return { ...decoded, witnessIsWrong: decoded.files.some((file) => !stillRight.has(file)) };
}

export const decodeFetch: typeof recoverFrom = (store, fetch, answers, hooks) =>
  (fetch.twin === undefined ? recoverFrom : recoverWithWitness)(store, fetch, answers, hooks);

/**
 * The hooks for a round that is run although the files are already in hand, because the round at which
 * to stop would depend on them. It writes as much as a real round does, but to no file.
 */
export const asDecoy = (hooks: RoundHooks): RoundHooks => ({
  ...hooks,
  write: (bytes: Uint8Array, offset: number): void => hooks.write?.(bytes, offset),
});
