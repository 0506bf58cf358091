/** The client's platform under Node: sockets, temporary files, and a cache on the disk. */

import { MiB } from "../../shared/limits.ts";
import type { Platform } from "../retrieval/platform.ts";
import { cachedManifest, cacheManifest } from "./manifest-cache.ts";
import { ReceivedOnDisk } from "./received-on-disk.ts";
import { singleLink } from "./single-link.ts";

/**
 * The platform of a real retrieval. It has one socket for each server, closed when that server's last
 * answer ends. Up to 64 MiB of answers wait in memory, and the rest in temporary files.
 */
export const NODE: Platform = {
  link: singleLink,
  answerMemory: 64 * MiB,
  placeForLongAnswer: (after?: ReceivedOnDisk): ReceivedOnDisk => new ReceivedOnDisk(after),
  cache: { get: cachedManifest, set: cacheManifest },
};
