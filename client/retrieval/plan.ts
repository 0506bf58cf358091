/** What a round is given, and what its decoding finds. */

import type { Block } from "../../shared/field/field.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { RoundForm, Slot } from "../../theory/strategy/slots.ts";
import type { Answer } from "./answers.ts";
import type { Server } from "./discovery.ts";

export interface RoundPlan {
  readonly servers: readonly Server[];
  /** One for each server. */
  readonly queries: readonly Query[];
  readonly form: RoundForm;
  readonly wanted: number;
}

/** Follows the decoder. The blocks are reused afterwards. */
export interface Listener {
  /** The sums of the servers that were asked, and the shares so far, by stripe and turn. */
  onRow(
    sums: readonly Block[],
    slots: readonly Slot[],
    shares: readonly (readonly Block[])[],
  ): void;
  onSegment(symbols: Block): void;
}

export interface Hooks {
  /** Takes the wanted file as it is decoded, with its padding, and not yet verified. */
  readonly write?: (bytes: Uint8Array, offset: number) => void;
  readonly onDownload?: OnProgress;
  readonly onDecode?: OnProgress;
  readonly listener?: Listener;
}

export interface Decoded {
  /** Whether the round has done its job, so that no other need follow. */
  readonly isVerified: boolean;
  /** The files that matched their SHA-256. */
  readonly files: readonly number[];
  /** The servers whose wrong answers were corrected. */
  readonly liars?: readonly Server[];
}

export const NOTHING: Decoded = { isVerified: false, files: [] };

/** It may be called more than once. */
export type Decode = (answers: readonly Answer[]) => Promise<Decoded>;
