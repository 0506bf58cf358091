/** What a round is given, and what its decoding finds. */

import type { Block } from "../../shared/field/field.ts";
import type { Crowd, Query } from "../../shared/formats/query.ts";
import type { Message } from "../../shared/formats/wire.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { RoundForm, Slot } from "../../theory/strategy/slots.ts";
import type { Received } from "../transport/received.ts";
import type { Server } from "./discovery.ts";

/** What one server is asked. */
export interface ServerRequest extends Message {
  readonly server: Server;
  /** Kept only in a round for one file. A long list's would not fit in memory. */
  readonly query?: Query;
  /** Whether the query has any column. */
  readonly isAsked: boolean;
  /** For each row, the file whose stripe is as long as its sum, or −1 if it has none. */
  readonly leaders: readonly number[];
  /** The length that the answer must have. */
  readonly length: number;
}

export interface ServerAnswer extends ServerRequest {
  /** What arrived, with any attempt that was cut off. */
  readonly answerBytes: number;
  /** Why the answer is of no use, in words that follow the server's name. */
  readonly failure?: string;
  readonly content: Received;
}

/** One request to each server. It is for one file, or for several in a crowd that is sent whole. */
export interface Fetch {
  readonly wanted: readonly number[];
  readonly form: RoundForm;
  readonly crowd: Crowd;
  readonly requests: readonly ServerRequest[];
  readonly decode: Decode;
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

export interface RoundHooks {
  /**
   * Takes a wanted file as it is decoded, with its padding, and not yet verified. Without `file`,
   * the bytes are of no use, and are written only for the time that it takes.
   */
  readonly write?: (bytes: Uint8Array, offset: number, file?: number) => void;
  readonly onDownload?: OnProgress;
  readonly onDecode?: OnProgress;
  readonly listener?: Listener;
}

export interface Decoded {
  /** Whether the fetch has done its job, so that no other need follow. */
  readonly isVerified: boolean;
  /** The files that matched their SHA-256. */
  readonly files: readonly number[];
  /** The servers whose wrong answers were corrected. */
  readonly liars?: readonly Server[];
  readonly witnessIsWrong?: boolean;
}

export const NOTHING: Decoded = { isVerified: false, files: [] };

/** It may be called more than once. */
export type Decode = (answers: readonly ServerAnswer[], hooks: RoundHooks) => Promise<Decoded>;
