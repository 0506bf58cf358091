/**
 * The web server of `wpir live`, between the browser and the engine. It serves the page and its
 * script, passes actions to the engine (POST /action), searches the file names (GET /files), gives the
 * exported page (GET /export), and streams the engine's state as server-sent events (GET /events). It
 * listens on loopback only, and admission.ts decides which requests it accepts.
 */

import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { type ServerResponse, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import Fastify, { type FastifyError, type FastifyReply, type FastifyRequest } from "fastify";
import { attempt, codeOf, InputError, messageOf } from "../../shared/errors.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { KiB } from "../../shared/limits.ts";
import { inPackage } from "../../simulator/cluster/server-process.ts";
import { HEAD, NO_SCRIPT } from "../engine/exported.ts";
import type { Playground } from "../engine/playground.ts";
import { DEFAULT_SETTINGS } from "../engine/settings.ts";
import { parseAction } from "../engine/state.ts";
import { cookieFor, hasToken, REFUSALS, type RefusalPage, refusalOf } from "./admission.ts";
import { exportPage } from "./export.ts";

/**
 * Sent with every response. The page may load nothing from elsewhere, and no other site may embed
 * it.
 */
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

/**
 * Settings in the page's address are applied without asking only if the address also has the right
 * token. The script cannot check a token, so `data-trusted-address` tells it the result.
 */
const pageFor = (
  isTrusted: boolean,
): string => `${HEAD}<link rel="stylesheet" href="/page.css"></head>
<body${isTrusted ? " data-trusted-address" : ""}>${NO_SCRIPT}<script type="module" src="/page.js"></script></body></html>`;

const pageOfRefusal = ({ words }: RefusalPage): string =>
  `${HEAD}</head><body><p>${words}</p></body></html>`;

export interface PageServer {
  /** The address to open in a browser, including the token. */
  readonly address: string;
  close(): Promise<void>;
}

const refuse = (reply: FastifyReply, refusal: RefusalPage): FastifyReply =>
  reply.code(refusal.status).headers(HEADERS).type(HTML).send(pageOfRefusal(refusal));

/** Answers a request that Node could not parse. There is no reply object then, only the socket. */
function refuseUnparsed(error: Error, socket: Socket): void {
  const refusal = codeOf(error) === "HPE_HEADER_OVERFLOW" ? REFUSALS.headers : REFUSALS.unreadable;
  const head = `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\ncontent-type: ${HTML}\r\nconnection: close`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${pageOfRefusal(refusal)}`);
  socket.destroy();
}

/**
 * Sends the engine's whole state to every open page after a change, and returns the function that
 * adds a page's event stream. A page that reads slowly skips states, which is safe because each is
 * complete.
 */
function broadcaster(playground: Playground): (stream: ServerResponse) => void {
  const streams = new Set<ServerResponse>();
  playground.onState = (state): void => {
    const event = `data: ${JSON.stringify(state)}\n\n`;
    for (const stream of streams) if (!stream.writableNeedDrain) stream.write(event);
  };
  return (stream: ServerResponse): void => {
    streams.add(stream);
    stream
      .on("drain", () => playground.changed())
      .on("close", () => {
        streams.delete(stream);
        playground.watch(streams.size > 0);
      });
    playground.watch(true);
  };
}

/** The exported page, with as many of the settings in force as it can open with. It holds only samples. */
function exportOf({ files: { settings, store } }: Playground): string {
  const own = store.contents ? settings : { ...settings, M: DEFAULT_SETTINGS.M };
  return (
    attempt(() => exportPage(own)) ??
    attempt(() => exportPage({ ...own, scheme: "auto" })) ??
    exportPage(DEFAULT_SETTINGS)
  );
}

/** Starts the web server. Port 0 means any free port. */
export async function servePage(playground: Playground, port: number): Promise<PageServer> {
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
  // Errors of the routes go as JSON to the page's script, which shows the message.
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
  const addStream = broadcaster(playground);
  app.get("/events", (_request, reply) => {
    reply.hijack().raw.writeHead(200, { ...HEADERS, "content-type": "text/event-stream" });
    addStream(reply.raw);
  });
  app.get<{ Querystring: { name?: unknown } }>("/files", async ({ query }) =>
    playground.files.views.find(String(query.name ?? "")),
  );
  app.get("/export", async () => exportOf(playground));
  app.post("/action", async ({ body }) => {
    await playground.act(parseAction(body));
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
