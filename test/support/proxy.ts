import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";
import { BINARY_ROUTES } from "../../shared/formats/wire.ts";
import { toFields, widen } from "./matrices.ts";

export async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

const RELEASED_ROUTES = ["/v1/manifest", "/v1/query", "/v1/shard", "/v1/stats"];

function queryIn(path, body, M) {
  if (!M) return {};
  if (path === "/v1/query") return JSON.parse(body);
  if (!["/v1/compact", "/v1/diagonal"].includes(path)) return {};
  const question = toFields(BINARY_ROUTES[path].read(body, M));
  return { ...question, query: widen(question, M) };
}

/**
 * Stands between client and server, and notes each request. `meddle` gets each answer to a query:
 * it returns other bytes, or nothing to pass it on, or false once it has dealt with `response`.
 * With `isReleased` it has only the routes of commit 9f02676. Queries are read for the store's M, and
 * are left unread if `readsQueries` is false, as for a store that changes.
 */
export async function proxy(target, meddle, isReleased = false, readsQueries = true) {
  const { M } = readsQueries ? await (await fetch(`${target}/v1/manifest`)).json() : {};
  const requests = [];
  const queries = [];
  const url = await listen(async (request, response) => {
    const { method, url: path, rawHeaders } = request;
    if (isReleased && !RELEASED_ROUTES.includes(path)) return response.writeHead(404).end();
    const body = Buffer.concat(await request.toArray());
    const edition = request.headers["wpir-edition"];
    const noted = { method, path, rawHeaders, body, edition, ...queryIn(path, body, M) };
    const isQuery = method === "POST" || path === "/v1/shard";
    requests.push(noted);
    const turn = isQuery ? queries.push(noted) : 0;
    try {
      const headers = { "content-type": request.headers["content-type"] ?? "text/plain" };
      if (noted.edition) headers["wpir-edition"] = noted.edition;
      const reply = await fetch(target + path, {
        method,
        headers,
        body: body.length > 0 ? body : undefined,
      });
      const answer = Buffer.from(await reply.arrayBuffer());
      const sent =
        (isQuery ? await meddle?.({ ...noted, answer, response, turn }) : undefined) ?? answer;
      if (sent === false) return;
      if (!isReleased) response.setHeader("wpir-newest", reply.headers.get("wpir-newest") ?? []);
      response.writeHead(reply.status, { "content-length": sent.length }).end(sent);
    } catch {
      response.destroy();
    }
  });
  return { url, requests, queries };
}

/** A proxy for each server. `meddlers` is keyed by shard index. */
export async function proxies(targets, meddlers = {}, isReleased = false) {
  const all = await Promise.all(
    targets.map((target, at) => proxy(target, meddlers[at + 1], isReleased)),
  );
  return Object.assign(all, { urls: all.map(({ url }) => url) });
}

/** Flips one bit, so the answer is wrong whatever it held. */
export const spoil = ({ answer }, place = 0) =>
  answer.map((byte, at) => (at === place ? byte ^ 1 : byte));

export function hangUp({ response }) {
  response.destroy();
  return false;
}
