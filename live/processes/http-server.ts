/**
 * The web server of `wpir live`. The page can kill processes and read the store, so it listens on
 * loopback only, and lets in only a browser that has the token and is on the page itself.
 */

import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { type ServerResponse, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import Fastify, { type FastifyError, type FastifyReply, type FastifyRequest } from "fastify";
import { codeOf, InputError, messageOf } from "../../shared/errors.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { KiB } from "../../shared/limits.ts";
import { inPackage } from "../../simulator/cluster/server-process.ts";
import type { Engine } from "../engine/engine.ts";
import { parseAction } from "../engine/state.ts";
import { cookieFor, hasToken, REFUSALS, type RefusalPage, refusalOf } from "./admission.ts";

/** At most so often is the state sent, and are the servers asked for their counts. */
const FRAME_MS = 100;
const POLL_MS = 500;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
  "cache-control": "no-store",
};

const HTML = "text/html; charset=utf-8";

const HEAD = `<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>Private retrieval, live</title>`;

/** The script cannot tell a true token in its address from a false one, so it is told. */
const pageFor = (
  isTrusted: boolean,
): string => `${HEAD}<link rel="stylesheet" href="/page.css"></head>
<body${isTrusted ? " data-trusted-address" : ""}><noscript>This page needs JavaScript.</noscript><script type="module" src="/page.js"></script></body></html>`;

const pageOfRefusal = ({ words }: RefusalPage): string =>
  `${HEAD}</head><body><p>${words}</p></body></html>`;

export interface PageServer {
  /** With the token. */
  readonly address: string;
  close(): Promise<void>;
}

const refuse = (reply: FastifyReply, refusal: RefusalPage): FastifyReply =>
  reply.code(refusal.status).headers(HEADERS).type(HTML).send(pageOfRefusal(refusal));

/** For what Node's parser rejects, where there is only a socket to answer on. */
function refuseUnparsed(error: Error, socket: Socket): void {
  const refusal = codeOf(error) === "HPE_HEADER_OVERFLOW" ? REFUSALS.headers : REFUSALS.unreadable;
  const head = `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\ncontent-type: ${HTML}\r\nconnection: close`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${pageOfRefusal(refusal)}`);
  socket.destroy();
}

/** Sends the whole state to each open page. A page that is slow to read skips frames. */
function broadcaster(engine: Engine): (stream: ServerResponse) => void {
  const streams = new Set<ServerResponse>();
  let [isDue, isStale, isPolling] = [false, false, false];
  function send(): void {
    isDue = false;
    const event = `data: ${JSON.stringify(engine.state())}\n\n`;
    for (const stream of streams) if (!stream.writableNeedDrain) stream.write(event);
  }
  function frame(): void {
    if (!isDue && streams.size > 0) setTimeout(send, FRAME_MS / 2).unref();
    isDue = streams.size > 0;
  }
  async function poll(): Promise<void> {
    isStale = false;
    if (await engine.servers?.poll()) frame();
    if (isStale && streams.size > 0) setTimeout(poll, POLL_MS).unref();
    else isPolling = false;
  }
  engine.onChange = (): void => {
    frame();
    isStale = true;
    if (!isPolling && streams.size > 0) setTimeout(poll, FRAME_MS).unref();
    isPolling ||= streams.size > 0;
  };
  return (stream: ServerResponse): void => {
    streams.add(stream);
    stream.on("drain", frame).on("close", () => {
      streams.delete(stream);
      engine.watch(streams.size > 0);
    });
    engine.watch(true);
    engine.onChange();
  };
}

export async function servePage(engine: Engine, port: number): Promise<PageServer> {
  const token = randomBytes(24).toString("hex");
  const app = Fastify({
    bodyLimit: 4 * KiB,
    forceCloseConnections: true,
    exposeHeadRoutes: false,
    clientErrorHandler: refuseUnparsed,
    frameworkErrors: (_error, _request, reply) => void refuse(reply, REFUSALS.unreadable),
  });
  const portOf = (): number => (app.server.address() as AddressInfo).port;

  app.addHook("onRequest", async (request: FastifyRequest, reply: FastifyReply) => {
    reply.headers(HEADERS);
    const refusal = refusalOf(request, request.routeOptions.url === "/", token);
    if (refusal) return refuse(reply, refusal);
  });
  app.setNotFoundHandler((_request, reply) => refuse(reply, REFUSALS.path));
  // These go to the page's script, which shows the message.
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const statusCode = error instanceof InputError || (error.statusCode ?? 500) < 500 ? 400 : 500;
    return reply.code(statusCode).send({ statusCode, message: messageOf(error) });
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "application/json",
    { parseAs: "string" },
    async (_: FastifyRequest, body: string | Buffer) => parseJson(`${body}`, "the action"),
  );

  app.get("/", ({ headers, query }, reply) => {
    const isTrusted = hasToken(query, token);
    if (isTrusted) reply.header("set-cookie", cookieFor(headers, token));
    return reply.type(HTML).send(pageFor(isTrusted));
  });
  for (const [name, type] of [
    ["page.js", "text/javascript"],
    ["page.css", "text/css"],
  ] as const) {
    const text = readFileSync(inPackage(`dist/bundle/${name}`));
    app.get(`/${name}`, (_request, reply) => reply.type(`${type}; charset=utf-8`).send(text));
  }
  const addStream = broadcaster(engine);
  app.get("/events", (_request, reply) => {
    reply.hijack().raw.writeHead(200, { ...HEADERS, "content-type": "text/event-stream" });
    addStream(reply.raw);
  });
  app.get<{ Querystring: { name?: unknown } }>("/files", async ({ query }) =>
    engine.views.find(String(query.name ?? "")),
  );
  app.post("/action", async ({ body }) => {
    await engine.act(parseAction(body));
    return { done: true };
  });

  try {
    await app.listen({ host: "127.0.0.1", port });
  } catch (error) {
    const reason = { EADDRINUSE: "is in use", EACCES: "is not allowed" }[codeOf(error) ?? ""];
    throw reason
      ? new Error(`port ${port} ${reason}; choose another with --port, or leave that out`)
      : error;
  }
  return {
    address: `http://127.0.0.1:${portOf()}/?token=${token}`,
    close: (): Promise<void> => app.close(),
  };
}
