/**
 * Starts the servers for `simulate` and `live` on this machine. It encodes the files or the table into a
 * temporary store, and runs one real server process for each shard, on a loopback port.
 */

import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Contents } from "../../services/store/contents.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { defaultMemory } from "../../services/store/memory.ts";
import { attempt } from "../../shared/errors.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { onFile, temporaryFolder } from "../../system/file-errors.ts";
import { ServerProcess } from "./server-process.ts";

/** Faults to give the servers on purpose. Servers are numbered from 1. */
export interface LocalFaults {
  /** Servers that change a symbol of every answer. */
  readonly corrupt?: readonly number[];
  /** A wait before every answer, at one server or at all. */
  readonly delays?: readonly { readonly server?: number; readonly ms: number }[];
}

/**
 * `canRestart` is for the live page, where a visitor stops and starts servers. The store then stays
 * on disk for the new processes to open, and the servers keep no histogram of their queries.
 */
type LocalClusterOptions = LocalFaults & { readonly canRestart?: boolean };

export interface LocalCluster {
  readonly urls: readonly string[];
  /**
   * The servers demand it, so that other users of this machine cannot read the files through them.
   */
  readonly token: string;
  readonly servers: readonly ServerProcess[];
  /**
   * Replaces a server by a new process at a new address, which gives wrong answers if `isLying`. It
   * needs `canRestart`.
   */
  restart(index: number, isLying: boolean): Promise<ServerProcess>;
  stop(): Promise<void>;
}

function flagsFor(
  index: number,
  N: number,
  { corrupt = [], delays = [], canRestart }: LocalClusterOptions,
): string[] {
  // A delay that names no server is for all of them. The last one that applies counts.
  const delay = delays.findLast(({ server = index }) => server === index);
  return [
    // The servers run on one machine, so they share what a single server would take.
    ...["--memory", String(Math.floor(defaultMemory() / N))],
    ...(canRestart ? [] : ["--record-queries"]),
    ...(corrupt.includes(index) ? ["--corrupt"] : []),
    ...(delay ? ["--delay", `${delay.ms}ms`] : []),
  ];
}

/** Writes the shards of a store, in the place that it is given. */
export type Encoder = (where: {
  readonly out: string;
  readonly temporary: true;
  readonly onProgress?: OnProgress;
}) => Promise<{ readonly shards: readonly string[] }>;

export function encoderOf({ files, ...code }: Contents): Encoder {
  return (where: Parameters<Encoder>[0]): ReturnType<Encoder> =>
    encodeStore(files, { ...code, ...where });
}

export async function startLocalCluster(
  encode: Encoder,
  faults: LocalClusterOptions = {},
  onProgress?: OnProgress,
): Promise<LocalCluster> {
  const folder = onFile(`write to ${temporaryFolder()}`, () =>
    mkdtempSync(join(tmpdir(), "wpir-")),
  );
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const removeAtLast = deferCleanup(() => void attempt(remove));
  const token = randomBytes(16).toString("hex");
  let servers: ServerProcess[] = [];
  async function stop(): Promise<void> {
    await Promise.all(servers.map((server) => server.kill()));
    removeAtLast();
  }
  try {
    const out = join(folder, "store");
    const { shards } = await encode({ out, temporary: true, onProgress });
    servers = shards.map(
      (shard, at) => new ServerProcess(shard, flagsFor(at + 1, shards.length, faults), token),
    );
    const urls = await Promise.all(servers.map((server) => server.url));
    async function restart(index: number, isLying: boolean): Promise<ServerProcess> {
      await servers[index - 1]!.kill();
      const flags = flagsFor(index, shards.length, { ...faults, corrupt: isLying ? [index] : [] });
      servers[index - 1] = new ServerProcess(shards[index - 1]!, flags, token);
      return servers[index - 1]!;
    }
    return { urls, token, servers, restart, stop };
  } catch (error) {
    await stop();
    throw error;
  } finally {
    // The servers hold their shards open, so the folder can be removed now, and nothing is left
    // behind even if this process is killed. Windows refuses to remove an open file, so `stop`
    // tries again.
    if (!faults.canRestart) attempt(remove);
  }
}
