/**
 * Emulates a network line for `--link`. Requests go to real servers, but they and their answers are
 * held back for as long as a line of the given speeds and round trip would take. It stands before a `Link`,
 * the client's way to send HTTP requests. Each retrieval stands for
 * one user, and has a line to itself.
 */

import type { Carrier, Control, Handler, HttpRequest, Link } from "../../client/transport/link.ts";
import type { Line } from "../../shared/line.ts";
import { Pipe } from "./pipe.ts";

/**
 * What a retrieval can be waiting for: the upload, the servers, the download, or the client's own
 * work. Its requests may be at different stages, and the time then counts for the earliest. While
 * one query is still uploading and another's answer is downloading, it counts as `up`.
 */
export const STAGES = ["up", "servers", "down", "client"] as const;

export type RetrievalStage = (typeof STAGES)[number];

/** The measured seconds that a retrieval spent at each stage. */
export type StageSeconds = Readonly<Record<RetrievalStage, number>>;

export class UserLine {
  readonly up: Pipe;
  readonly down: Pipe;
  private readonly spent = { up: 0, servers: 0, down: 0, client: 0 };
  /** How many requests are at each stage. `client` starts at 1, for the retrieval itself. */
  private readonly requests = { up: 0, servers: 0, down: 0, client: 1 };
  private since = performance.now();

  constructor({ up, down, roundTrip }: Line) {
    // The round trip is in seconds, and each direction takes half of it, in milliseconds.
    this.up = new Pipe(up, 500 * roundTrip);
    this.down = new Pipe(down, 500 * roundTrip);
  }

  /** Runs a retrieval, which passes its requests through this line by giving them to `carrier`. */
  async carry<T>(
    work: (carrier: Carrier) => Promise<T>,
  ): Promise<[result: T, stages: StageSeconds]> {
    const result = await work((...request) => pass(this, ...request));
    // Counts the time since the last request ended.
    this.move("client", "client");
    return [result, this.spent];
  }

  /** Notes that a request has gone from one stage to another. */
  move(from: RetrievalStage, to: RetrievalStage): void {
    const now = performance.now();
    this.spent[STAGES.find((stage) => this.requests[stage] > 0) ?? "client"] +=
      (now - this.since) / 1000;
    this.since = now;
    this.requests[from]--;
    this.requests[to]++;
  }
}

/**
 * The size of an HTTP head. Each name is followed by ": " and each value by a line end, both of 2
 * bytes. The first line's end and the closing empty line make 4 more.
 */
const headBytes = (first: string, namesAndValues: readonly unknown[]): number =>
  namesAndValues.reduce<number>((total, part) => total + `${part}`.length + 2, first.length + 4);

/** Sends one request up the line, then to the real server, and its response down the line. */
function pass(
  line: UserLine,
  inner: Link,
  host: string,
  request: HttpRequest,
  handler: Handler,
): void {
  const { method, path, headers, body } = request;
  // Only its identity matters: it tells the pipes which bytes belong to this request.
  const connection = {};
  let [stage, isOver] = ["client" as RetrievalStage, false];
  let real: Control | undefined;
  function enter(next: RetrievalStage): void {
    line.move(stage, next);
    stage = next;
  }
  function finish(tell: () => void): void {
    if (isOver) return;
    isOver = true;
    enter("client");
    tell();
  }
  const control = {
    abort(error: Error): void {
      line.up.cancel(connection);
      line.down.cancel(connection);
      finish(() => handler.onResponseError(control, error));
      real?.abort(error);
    },
  };
  /** Sends bytes down the line. `arrive` gets the offsets of each piece as the client receives it. */
  function back(bytes: number, arrive: (start: number, end: number) => void): void {
    if (isOver) return;
    enter("down");
    line.down.send(connection, bytes, (start, end) => isOver || arrive(start, end));
  }
  const relay: Handler = {
    onRequestStart(own: Control): void {
      real = own;
      if (isOver) own.abort(new Error("the request was abandoned"));
    },
    onRequestData(): void {},
    onResponseStart(_, status, fields): void {
      const bytes = headBytes(`HTTP/1.1 ${status} OK`, Object.entries(fields).flat());
      back(
        bytes,
        (_start, end) => end === bytes && handler.onResponseStart(control, status, fields),
      );
    },
    onResponseData: (_, chunk): void =>
      back(chunk.length, (start, end) =>
        handler.onResponseData(control, chunk.subarray(start, end)),
      ),
    onResponseEnd: (): void => back(0, () => finish(() => handler.onResponseEnd())),
    onResponseError: (_, error): void =>
      back(0, () => finish(() => handler.onResponseError(control, error))),
  };

  enter("up");
  handler.onRequestStart(control);
  const length = body === undefined ? [] : ["content-length", body.length];
  const head = headBytes(`${method} ${path} HTTP/1.1`, [
    "host",
    host,
    "connection",
    "keep-alive",
    ...headers,
    ...length,
  ]);
  const bytes = head + (body?.length ?? 0);
  line.up.send(connection, bytes, (start, end) => {
    if (isOver) return;
    handler.onRequestData(end - start);
    if (end < bytes) return;
    enter("servers");
    inner.dispatch(request, relay);
  });
}
