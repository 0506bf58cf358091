/**
 * A client that stays connected, for programs and web pages. Each of its calls is the retrieval that the
 * commands make (retrieval/), delivered to memory. node/index.ts and web/index.ts give it a platform.
 */

import * as z from "zod/mini";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError } from "../shared/errors.ts";
import { isTable, requireFolder } from "../shared/formats/manifest.ts";
import { checkOptions, checkValue, type OptionRules, TYPES } from "../shared/options.ts";
import { type CallOptions, Calls } from "./calls.ts";
import { budget, client, maybe, rulesFor, schemePolicyOf } from "./options.ts";
import { Cluster } from "./retrieval/cluster.ts";
import { inMemory, plannerFor } from "./retrieval/deliver.ts";
import { entryOf, fetchFile } from "./retrieval/file.ts";
import { KeyList, lookUp } from "./retrieval/lookup.ts";
import type { Platform } from "./retrieval/platform.ts";
import { Servers } from "./retrieval/servers.ts";
import type { About, Client, ConnectOptions } from "./types.ts";

const CALLS_AT_ONCE = 64;

const CONNECT: OptionRules = {
  ...rulesFor("connect", {
    servers: TYPES.strings,
    ...budget,
    ...client,
    cache: maybe(TYPES.boolean),
    maxDownload: maybe(TYPES.number),
    parseRow: maybe(TYPES.function),
  }),
  isStrict: true,
};

const signal = maybe(z.custom((value) => value instanceof AbortSignal, "an AbortSignal"));

function callRules(name: string, shape: z.core.$ZodShape = {}): OptionRules {
  const guards = Object.fromEntries(
    Object.keys(CONNECT.schema.shape).map((key) => [key, { elsewhere: "give it to connect" }]),
  );
  guards.padTo = { elsewhere: "only lookupAll takes it" };
  return { name, schema: z.object({ signal, ...shape }), guards, isStrict: true };
}

const LOOKUP = callRules("lookup");
const LOOKUP_ALL = callRules("lookupAll", { padTo: maybe(TYPES.number) });
const GET = callRules("get");
const LIST = callRules("list");

function aboutOf({ manifest, usable }: Servers): About {
  const { storeId, M, N, K, field } = manifest;
  const servers = usable.map(({ index, connection }) => ({ index, url: connection.url }));
  const about = { storeId, M, N, K, field, servers };
  if (!isTable(manifest)) return { kind: "folder", ...about };
  const { rows, columns, key, ignoreCase } = manifest;
  return { kind: "table", ...about, rows, columns: [...columns], key, ignoreCase };
}

const OTHER_CALL = {
  table: "the store is a table, and has no files; look a key up in it with `lookup`",
  folder: "the store holds files, and is not a table; fetch one with `get`",
};

export async function connectOn<Parsed>(
  platform: Platform,
  given: ConnectOptions<Parsed>,
): Promise<Client<Parsed>> {
  const options = checkOptions(CONNECT, given);
  const { noRestart, maxDownload = DEFAULTS.maxDownload, parseRow = JSON.parse } = options;
  if (!(maxDownload > 0)) throw new InputError(`maxDownload must be above 0, got ${maxDownload}`);
  const policy = schemePolicyOf(options);
  const servers = new Servers(options.servers, options, platform);
  await servers.open();
  try {
    // A budget that the store cannot keep is refused now, and not at the first call.
    const cluster = new Cluster(servers);
    const planner = plannerFor(cluster, policy);
    if (cluster.servers.length === cluster.manifest.N) await planner.plan(cluster.servers);
  } catch (error) {
    servers.close();
    throw error;
  }
  servers.keep();
  const calls = new Calls(platform.callsAtOnce ?? CALLS_AT_ONCE);

  function requireKind(kind: About["kind"]): void {
    const found = servers.store.isTable ? "table" : "folder";
    if (found !== kind) throw new InputError(OTHER_CALL[found]);
  }

  const retrieval = <Result>(
    kind: About["kind"],
    call: CallOptions,
    work: (cluster: Cluster) => Promise<Result>,
  ): Promise<Result> =>
    calls.run(call, async (signal) => {
      await servers.prepare();
      signal.throwIfAborted();
      requireKind(kind);
      const cluster = new Cluster(servers, signal);
      // Too few servers are reported before a missing name, since the list of names may then be outdated.
      cluster.quorum();
      // A deadline that is shorter than the time-out would otherwise hide a silent server for ever.
      signal.addEventListener("abort", () => servers.lookSoon());
      return work(cluster);
    });

  async function find(list: KeyList, call: CallOptions): ReturnType<Client<Parsed>["lookupAll"]> {
    const { found, receipt } = await retrieval("table", call, (cluster) =>
      lookUp(cluster, list, policy, { noRestart, maxDownload }),
    );
    const results = found.map(({ key, lines }) => ({
      key,
      rows: lines.map((line): Parsed => parseRow(line)),
    }));
    return { results, receipt };
  }

  return {
    get about(): About {
      return aboutOf(servers);
    },
    async lookup(key, call) {
      checkValue("lookup", "key", TYPES.string, key);
      const { results, receipt } = await find(new KeyList([key]), checkOptions(LOOKUP, call));
      return { rows: results[0]!.rows, receipt };
    },
    async lookupAll(keys, given) {
      checkValue("lookupAll", "keys", TYPES.strings, keys);
      const call = checkOptions(LOOKUP_ALL, given);
      return find(new KeyList([...keys], call.padTo), call);
    },
    async get(name, call) {
      checkValue("get", "name", TYPES.string, name);
      const { result, receipt } = await retrieval("folder", checkOptions(GET, call), (cluster) =>
        fetchFile(cluster, name, policy, { noRestart, maxDownload }, (_layout, column, { size }) =>
          inMemory((bytesOf) => bytesOf(column).slice(0, size)),
        ),
      );
      return { bytes: result, receipt };
    },
    list: async (call) =>
      calls.run(checkOptions(LIST, call), async () => {
        await servers.look();
        requireKind("folder");
        // One server can vouch for the list. With none, this throws the reason.
        if (servers.usable.length === 0) new Cluster(servers).quorum();
        return requireFolder(servers.manifest).files.map(entryOf);
      }),
    async close(): Promise<void> {
      calls.close();
      servers.close();
    },
  };
}
