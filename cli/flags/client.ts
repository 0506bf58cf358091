/**
 * The flags with which `get`, `list` and `simulate` reach running servers, and connecting by them.
 */

import type { Command } from "commander";
import { NODE } from "../../client/node/platform.ts";
import { Cluster, type ClusterOptions } from "../../client/retrieval/cluster.ts";
import { readInput } from "../../services/store/read-input.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { reconcile } from "../../shared/given.ts";
import { quote } from "../../shared/text.ts";
import { certificatesIn } from "../../system/pem.ts";
import { warn } from "../terminal.ts";
import { tokenFromEnvironment } from "../token.ts";
import { listOf, speed, timeout } from "../values.ts";
import { givenShape, type ShapeFlags } from "./shape.ts";

export interface ClientFlags {
  readonly server?: readonly string[];
  readonly storeId?: string;
  /** In milliseconds. */
  readonly timeout?: number;
  /** In bytes a second. */
  readonly minSpeed?: number;
  /** The path of a file of certificates to trust. */
  readonly ca?: string;
  readonly cache?: boolean;
}

export function addClientFlags(command: Command, heading: string = "Servers:"): void {
  command
    .optionsGroup(heading)
    .option(
      "--server <url>",
      "running servers, in any order: repeat it, or use commas",
      listOf(String),
    )
    .option("--store-id <id>", "use this store and no other")
    .option(
      "--timeout <time>",
      "give up on a server that is silent for this long, as 5s or 500ms (default: 10s)",
      timeout,
    )
    .option(
      "--min-speed <size>",
      `give up on a server that sends fewer bytes a second than this (default: ${DEFAULTS.minSpeed})`,
      speed,
    )
    .option(
      "--ca <file>",
      "trust these certificates (PEM) instead of Node's bundled roots and NODE_EXTRA_CA_CERTS",
    );
}

export function addCacheFlag(command: Command): void {
  command.option("--no-cache", "neither read nor write the cache of manifests");
}

const readCertificates = (path: string): string =>
  certificatesIn(readInput(path, "--ca"), `--ca ${quote(path)}`);

export const clusterOptionsOf = ({
  storeId,
  timeout,
  minSpeed,
  ca,
  cache,
}: ClientFlags): ClusterOptions => ({
  storeId,
  cache,
  timeoutMs: timeout,
  minSpeed,
  ca: ca === undefined ? undefined : readCertificates(ca),
  token: tokenFromEnvironment(),
  onWarning: warn,
});

/**
 * Finds the servers and their manifest. It refuses a store whose M, N, K or field contradicts a
 * flag.
 */
export async function connect(flags: ClientFlags & ShapeFlags): Promise<Cluster> {
  const cluster = await Cluster.connect(flags.server ?? [], clusterOptionsOf(flags), NODE);
  try {
    reconcile(givenShape(flags), cluster.manifest, "the servers' store");
    return cluster;
  } catch (error) {
    cluster.close();
    throw error;
  }
}
