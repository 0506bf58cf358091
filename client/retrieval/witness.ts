/** The two wrappers that serve to find a server that lied. */

import { type Decode, type Decoded, NOTHING, type RoundHooks, type ServerAnswer } from "./plan.ts";

/**
 * For a fetch with one more server, whose answer is never used for the file. The answers are decoded
 * a second time with the witness's in place of `twin`'s. If that spoils a file that was right, the
 * witness is wrong, unless the others were wrong in ways that cancel.
 */
export const witnessed =
  (decode: Decode, twin: number): Decode =>
  async (answers: readonly ServerAnswer[], hooks: RoundHooks): Promise<Decoded> => {
    const [others, witness] = [answers.slice(0, -1), answers.at(-1)!];
    const decoded = await decode(others, hooks);
    const again = await decode(others.with(twin, witness), {});
    const stillRight = new Set(again.liars?.includes(witness.server) ? [] : again.files);
    if (witness.failure) return NOTHING;
    return { ...decoded, witnessIsWrong: decoded.files.some((file) => !stillRight.has(file)) };
  };

/**
 * A *decoy* is a round that is run although the files are in hand, because the round at which to
 * stop would depend on them. It writes as much as a real one, but to no file.
 */
export const asDecoy = (hooks: RoundHooks): RoundHooks => ({
  ...hooks,
  write: (bytes: Uint8Array, offset: number): void => hooks.write?.(bytes, offset),
});
