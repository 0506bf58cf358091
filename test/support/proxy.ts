import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

export async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * Stands between client and server, and notes each request. `meddle` gets each answer to a query:
 * it returns other bytes, or nothing to pass it on, or false once it has dealt with `response`.
 */
export async function proxy(target, meddle) {
  const requests = [];
  const queries = [];
  const url = await listen(async (request, response) => {
    const { method, url: path, rawHeaders } = request;
    const text = Buffer.concat(await request.toArray()).toString();
    const noted = { method, path, rawHeaders, text, ...(text && JSON.parse(text)) };
    const isQuery = path === "/v1/query" || path === "/v1/shard";
    requests.push(noted);
    const turn = isQuery ? queries.push(noted) : 0;
    try {
      const headers = { "content-type": "application/json" };
      const reply = await fetch(target + path, { method, headers, body: text || undefined });
      const answer = Buffer.from(await reply.arrayBuffer());
      const sent =
        (isQuery ? await meddle?.({ ...noted, answer, response, turn }) : undefined) ?? answer;
      if (sent !== false)
        response.writeHead(reply.status, { "content-length": sent.length }).end(sent);
    } catch {
      response.destroy();
    }
  });
  return { url, requests, queries };
}

/** A proxy for each server. `meddlers` is keyed by shard index. */
export async function proxies(targets, meddlers = {}) {
  const all = await Promise.all(targets.map((target, at) => proxy(target, meddlers[at + 1])));
  return Object.assign(all, { urls: all.map(({ url }) => url) });
}

/** Flips one bit, so the answer is wrong whatever it held. */
export const spoil = ({ answer }, place = 0) =>
  answer.map((byte, at) => (at === place ? byte ^ 1 : byte));

export function hangUp({ response }) {
  response.destroy();
  return false;
}
