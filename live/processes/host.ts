/**
 * The host of `wpir live` (see live/engine/host.ts). Each server is a real `wpir serve` process that
 * is reached by HTTP on loopback, and the solver works in threads.
 */

import { NODE } from "../../client/node/platform.ts";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { writeStore } from "../../services/store/encode.ts";
import { type Encoder, startLocalCluster } from "../../simulator/cluster/local-cluster.ts";
import type { Encoded, Host, HostedServers } from "../engine/host.ts";
import { ThreadedSolver } from "./solver.ts";

function serve({ manifest, store, data }: Encoded): Promise<HostedServers> {
  const write: Encoder = (where) =>
    writeStore(store.layout, where, async (writers) => {
      for (const [at, writer] of writers.entries()) writer.append(data[at]!);
      return manifest;
    });
  return startLocalCluster(write, { canRestart: true });
}

export const processHost = (): Host => ({
  serve,
  platform: { ...NODE, link: pooledLink, hidesAddresses: true },
  solver: new ThreadedSolver(),
});
