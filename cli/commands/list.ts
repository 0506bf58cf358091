/**
 * `wpir list` prints the names and sizes of the files in a store, from the manifest that its
 * servers publish. It sends no query, and so reveals no interest in any one file.
 */
import type { Command } from "commander";
import { showShape } from "../../shared/shape.ts";
import { showCount, showField } from "../../shared/text.ts";
import { addCacheFlag, addClientFlags, type ClientFlags, connect } from "../flags/client.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addShapeChecks, type ShapeFlags } from "../flags/shape.ts";
import { columns, report } from "../terminal.ts";

async function run(flags: ClientFlags & ShapeFlags & JsonFlag): Promise<void> {
  const cluster = await connect(flags);
  cluster.close();
  const { storeId, M, N, K, field, files } = cluster.manifest;
  const packed = cluster.layout.isPacked;
  const servers = cluster.servers.map(({ index, connection }) => ({ index, url: connection.url }));
  report(flags.json, { storeId, M, N, K, field, packed, servers, files }, () => [
    `store ${storeId}`,
    `(M, N, K) = ${showShape(cluster.manifest)} over ${showField(field)}${packed ? ", packed" : ""}; ${servers.length} of ${N} shards found`,
    ...columns("rl", [
      ["bytes", "name"],
      ...files.map(({ size, name }) => [showCount(size), name]),
    ]),
  ]);
}

export function define(command: Command): void {
  addClientFlags(command);
  addCacheFlag(command);
  addShapeChecks(command);
  addJsonAndExamples(command, "list --server 127.0.0.1:8001").action(run);
}
