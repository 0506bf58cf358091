/** What a caller of `connect` sees. docs/client.md is its manual. */

import type { FileEntry } from "../shared/formats/manifest.ts";
import type { TableManifest } from "../shared/formats/table-manifest.ts";
import type { CallOptions } from "./calls.ts";
import type { BudgetOptions } from "./options.ts";
import type { Receipt } from "./retrieval/file.ts";
import type { LookupReceipt } from "./retrieval/lookup.ts";
import type { ServerOptions } from "./retrieval/servers.ts";

/** From the columns' names to their text. For a table of JSON Lines, it is what the line held. */
export type Row = Record<string, string>;

export interface ConnectOptions<Parsed = Row> extends BudgetOptions, ServerOptions {
  readonly servers: readonly string[];
  /** Fail rather than start again after a fault. */
  readonly noRestart?: boolean;
  /** Refuse a call whose answers could take more bytes than this. The default is 256 MiB. */
  readonly maxDownload?: number;
  /** Reads a row from its line of JSON. The default, `JSON.parse`, rounds numbers beyond 2^53. */
  readonly parseRow?: (line: string) => Parsed;
}

interface AboutAnyStore extends Pick<TableManifest, "storeId" | "M" | "N" | "K" | "field"> {
  /** The servers in use, in order of shard. */
  readonly servers: readonly { readonly index: number; readonly url: string }[];
}

export type About = AboutAnyStore &
  (
    | { readonly kind: "folder" }
    | ({ readonly kind: "table" } & Pick<TableManifest, "rows" | "columns" | "key" | "ignoreCase">)
  );

/** An open connection to a store. Its calls may overlap. */
export interface Client<Parsed = Row> {
  /** The edition that the client uses now. */
  readonly about: About;
  /** The rows of a table's key. There are none if it is not there, and a failure always rejects. */
  lookup(key: string, options?: CallOptions): Promise<{ rows: Parsed[]; receipt: LookupReceipt }>;
  /** Several keys in one round. `padTo` hides their number, by adding random keys up to so many. */
  lookupAll(
    keys: readonly string[],
    options?: CallOptions & { readonly padTo?: number },
  ): Promise<{ results: { key: string; rows: Parsed[] }[]; receipt: LookupReceipt }>;
  /** A folder's file, verified. */
  get(
    name: string,
    options?: CallOptions,
  ): Promise<{ bytes: Uint8Array<ArrayBuffer>; receipt: Receipt }>;
  /** A folder's files, after asking the servers which edition they hold. */
  list(options?: CallOptions): Promise<FileEntry[]>;
  /** Ends the calls that are under way, and the connections. */
  close(): Promise<void>;
}
