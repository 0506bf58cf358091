/** The types that the parts of a round pass to each other. */

import type { Listener, Recovery, Secret } from "../../protocol/recover/types.ts";
import type { Query } from "../../shared/formats/query.ts";
import type { Message } from "../../shared/formats/wire.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { Carrier } from "../transport/link.ts";
import type { Received } from "../transport/received.ts";
import type { Server } from "./discovery.ts";

/** One query, written out for one server. */
export interface ServerRequest extends Message {
  readonly server: Server;
  /** Kept only in a round for one file, for audits. Those of a long list would not fit in memory. */
  readonly query?: Query;
  /** False for the empty query, which a server gets when nothing is needed from it. */
  readonly isAsked: boolean;
  /** The length in bytes that the answer must have. */
  readonly length: number;
}

/** A request, with what came back. */
export interface ServerAnswer extends ServerRequest {
  /** All the bytes that arrived, with those of any attempt that was cut off. */
  readonly answerBytes: number;
  /** The same with headers and TLS; and the bytes of the query, as often as it was sent. */
  readonly wireBytes: number;
  readonly uploadBytes: number;
  /** Whether the server replied that it does not hold the edition or the shard that was named. */
  readonly isNotHeld: boolean;
  /** Why the answer is of no use, in words that follow the server's name, such as "timed out". */
  readonly failure?: string;
  readonly content: Received;
}

/** One request to each server. It is for one file, or for several in a crowd that is downloaded whole. */
export interface Fetch extends Pick<Secret, "form" | "crowd"> {
  /** The places, in the retrieval's list, that this fetch is for. */
  readonly places: readonly number[];
  /** The file at each of those places. */
  readonly wanted: readonly number[];
  readonly secret: Secret;
  readonly requests: readonly ServerRequest[];
  /** Set if the last request goes to a witness: the position of the request whose answer it can replace. */
  readonly twin: number | undefined;
}

export interface RoundHooks {
  /**
   * Takes a wanted file as it is decoded, with its padding, and not yet verified. Without `file`, the
   * bytes are a decoy: they are of no use, and are written only so that writing takes its usual time.
   */
  readonly write?: (bytes: Uint8Array, offset: number, file?: number) => void;
  readonly onDownload?: OnProgress;
  readonly onDecode?: OnProgress;
  readonly listener?: Listener;
  readonly carrier?: Carrier;
}

export interface Decoded extends Recovery {
  /** Whether the witness's answer disagrees with answers that gave a verified file. */
  readonly witnessIsWrong?: boolean;
}
