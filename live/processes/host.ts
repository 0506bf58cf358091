/**
 * The host of `wpir live` (see live/engine/host.ts). Each server is a real `wpir serve` process that
 * is reached by HTTP on loopback, and each solver is a worker thread.
 */

import { pooledLink } from "../../client/node/pooled-link.ts";
import type { Contents } from "../../services/store/contents.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { encoderOf, startLocalCluster } from "../../simulator/cluster/local-cluster.ts";
import { emulated } from "../../simulator/line/emulated.ts";
import type { BackgroundSolver, Host, HostedServers } from "../engine/host.ts";
import { ThreadSolver } from "./solver.ts";

/** Runs the encoding of the store, and may show its progress meanwhile. */
type WithProgress = (
  work: (onProgress?: OnProgress) => Promise<HostedServers>,
) => Promise<HostedServers>;

export const processHost = (store: Contents, withProgress: WithProgress): Host => ({
  startServers: (): Promise<HostedServers> =>
    withProgress((onProgress) =>
      startLocalCluster(encoderOf(store), { canRestart: true }, onProgress),
    ),
  openLink: emulated(pooledLink),
  startSolver: (): BackgroundSolver => new ThreadSolver(store),
});
