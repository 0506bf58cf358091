/**
 * `wpir list` prints the names and sizes of the files in a store, from the manifest that its
 * servers publish, or describes a table. It sends no query, and so reveals no interest in any one file.
 */

import type { Command } from "commander";
import { type FolderManifest, isTable } from "../../shared/formats/manifest.ts";
import type { TableManifest } from "../../shared/formats/table-manifest.ts";
import { showShape } from "../../shared/shape.ts";
import { plural, quote, showBytes, showCount, showField } from "../../shared/text.ts";
import { addCacheFlag, addClientFlags, type ClientFlags, connect } from "../flags/client.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addShapeChecks, type ShapeFlags } from "../flags/shape.ts";
import { columns, report } from "../terminal.ts";

const showFiles = ({ files }: FolderManifest): string[] =>
  columns("rl", [["bytes", "name"], ...files.map(({ size, name }) => [showCount(size), name])]);

const showTable = (table: TableManifest): string[] => [
  `a table of ${plural(table.rows, "row")}, in ${plural(table.M, "bucket")} of ${showBytes(table.bucketBytes)}`,
  `columns: ${table.columns.map(quote).join(", ")}`,
  `the key is ${quote(table.key)}${table.ignoreCase ? ", in any case" : ""}; look one up with \`wpir lookup KEY\``,
];

async function run(flags: ClientFlags & ShapeFlags & JsonFlag): Promise<void> {
  const cluster = await connect(flags);
  cluster.close();
  const { manifest } = cluster;
  const { storeId, M, N, K, field } = manifest;
  const packed = cluster.layout.isPacked;
  const servers = cluster.servers.map(({ index, connection }) => ({ index, url: connection.url }));
  const { version: _, ...contents } = manifest;
  report(flags.json, { ...{ storeId, M, N, K, field, packed, servers }, ...contents }, () => [
    `store ${storeId}`,
    `(M, N, K) = ${showShape(manifest)} over ${showField(field)}${packed ? ", packed" : ""}; ${servers.length} of ${N} shards found`,
    ...(isTable(manifest) ? showTable(manifest) : showFiles(manifest)),
  ]);
}

export function define(command: Command): void {
  addClientFlags(command);
  addCacheFlag(command);
  addShapeChecks(command);
  addJsonAndExamples(command, "list --server 127.0.0.1:8001").action(run);
}
