/**
 * One server of the exported page, in a Web Worker. Its first message gives it a shard, and each later one
 * is a request. It reads queries and answers them with the code of `wpir serve`, and has only the routes
 * that the page's client uses.
 */

import { toUtf8 } from "#runtime";
import type { ShardData } from "../../protocol/answer/shard-data.ts";
import { shardInMemory } from "../../protocol/encode.ts";
import { answer } from "../../protocol/steps.ts";
import { corrupted } from "../../services/server/faults.ts";
import { Ledger } from "../../services/server/ledger.ts";
import { joinChunks } from "../../shared/bytes.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";
import { storeOf } from "../../shared/formats/store.ts";
import { queryIn, ROUTES } from "../../shared/formats/wire.ts";

export interface WorkerSetup {
  readonly manifest: Manifest;
  readonly index: number;
  readonly data: Uint8Array;
  readonly isLying: boolean;
}

/** A request, or with only `id` and `body`, its reply. */
export interface WorkerMessage {
  readonly id: number;
  readonly path?: string;
  readonly body?: string | Uint8Array;
}

function serve({ manifest, index, data, isLying }: WorkerSetup): void {
  const shard: ShardData = shardInMemory(storeOf(manifest).layout, index, data);
  const ledger = new Ledger();
  const documents: Readonly<Record<string, () => object>> = {
    "/v1/store": () => ({ storeId: manifest.storeId, index, routes: ROUTES }),
    "/v1/manifest": () => ({ ...manifest, index }),
    "/v1/stats": () => ledger.stats(index),
  };

  function replyTo({ path = "", body }: WorkerMessage): Uint8Array {
    if (documents[path]) return toUtf8(JSON.stringify(documents[path]()));
    const query = queryIn({ route: path, payload: body }, manifest.M, shard.layout.field);
    const { chunks, length } = isLying
      ? corrupted(answer(shard, query), shard)
      : answer(shard, query);
    ledger.countQuery(query, manifest.M);
    ledger.answerBytes += length;
    return joinChunks(
      Array.from(chunks, (chunk) => chunk.slice()),
      length,
    );
  }

  self.onmessage = ({ data: request }: MessageEvent<WorkerMessage>): void =>
    postMessage({ id: request.id, body: replyTo(request) } satisfies WorkerMessage);
  postMessage("listening");
}

self.onmessage = ({ data }: MessageEvent<WorkerSetup>): void => serve(data);
