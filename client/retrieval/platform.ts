/** What the client needs from the system that it runs on. client/node/platform.ts is Node's. */

import type { Manifest } from "../../shared/formats/manifest.ts";
import type { OpenLink } from "../transport/link.ts";
import type { Received } from "../transport/received.ts";

/** Manifests that were downloaded before. It may forget any of them, and never throws. */
export interface ManifestCache {
  get(storeId: string): Manifest | undefined;
  set(manifest: Manifest): void;
}

export interface Platform {
  /** Opens what carries the requests to one server. */
  readonly link: OpenLink;
  /** How many bytes of a round's answers may wait in memory, where there is another place for them. */
  readonly answerMemory: number;
  /** That other place. `after` is the last one that was made for the same server in this round. */
  placeForLongAnswer?(after?: Received): Received;
  /** How many calls of a kept client may be under way. Others wait their turn. The default is 64. */
  readonly callsAtOnce?: number;
  readonly cache?: ManifestCache;
  /** Call a server "server 2" in messages, and not "server 2 (http://…)". */
  readonly hidesAddresses?: boolean;
}
