/** A temporary store, and one operating-system process for each of its shards. */

import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Contents } from "../../services/store/contents.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { attempt } from "../../shared/errors.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { onFile, temporaryFolder } from "../../system/file-errors.ts";
import { ServerProcess } from "./server-process.ts";

export interface LocalFaults {
  /** Servers that change a symbol of every answer. */
  readonly corrupt?: readonly number[];
  /** A wait before every answer, at one server or at all. */
  readonly delays?: readonly { readonly server?: number; readonly ms: number }[];
}

/** A cluster that `canRestart` keeps its store on disk. It is for play, so it records no queries. */
type LocalClusterOptions = LocalFaults & { readonly canRestart?: boolean };

export interface LocalCluster {
  readonly urls: readonly string[];
  /** Keeps the host's other users from reading the files through the servers. */
  readonly token: string;
  readonly servers: readonly ServerProcess[];
  /** Replaces a server by a new process, at a new address. Only under `canRestart`. */
  restart(index: number, isLying: boolean): Promise<ServerProcess>;
  stop(): Promise<void>;
}

function flagsFor(
  index: number,
  { corrupt = [], delays = [], canRestart }: LocalClusterOptions,
): string[] {
  const delay = delays.findLast(({ server = index }) => server === index);
  return [
    ...(canRestart ? [] : ["--record-queries"]),
    ...(corrupt.includes(index) ? ["--corrupt"] : []),
    ...(delay ? ["--delay", `${delay.ms}ms`] : []),
  ];
}

export async function startLocalCluster(
  { files, ...code }: Contents,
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
    const { shards } = await encodeStore(files, { ...code, out, temporary: true, onProgress });
    servers = shards.map((shard, at) => new ServerProcess(shard, flagsFor(at + 1, faults), token));
    const urls = await Promise.all(servers.map((server) => server.url));
    async function restart(index: number, isLying: boolean): Promise<ServerProcess> {
      await servers[index - 1]!.kill();
      const flags = flagsFor(index, { ...faults, corrupt: isLying ? [index] : [] });
      servers[index - 1] = new ServerProcess(shards[index - 1]!, flags, token);
      return servers[index - 1]!;
    }
    return { urls, token, servers, restart, stop };
  } catch (error) {
    await stop();
    throw error;
  } finally {
    // The servers hold their shards open, so the folder can go now. Even SIGKILL then leaves nothing.
    // Windows refuses to remove an open file, so `stop` tries again.
    if (!faults.canRestart) attempt(remove);
  }
}
