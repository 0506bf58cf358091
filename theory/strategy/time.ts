/**
 * Predicts the seconds that a retrieval takes over a network link (a `Line`: a round-trip time, and
 * bytes per second up and down) that all its requests share. docs/time.md says what it leaves out.
 */

import type { Layout } from "../../shared/formats/layout.ts";
import type { Crowd } from "../../shared/formats/query.ts";
import type { Line } from "../../shared/line.ts";
import { sum } from "../../shared/numbers.ts";
import { bytesPerUnit, meanPerRetrieval } from "./costs.ts";
import { crowdIn } from "./split.ts";
import type { Strategy } from "./strategy.ts";

/** Typical HTTP headers of a query and of an answer. Only their lengths are used. */
const REQUEST_HEAD =
  "POST /v1/diagonal HTTP/1.1\r\nhost: 127.0.0.1:40000\r\nconnection: keep-alive\r\ncontent-type: application/octet-stream\r\naccept-encoding: identity\r\nwpir-edition: 0123456789abcdef/1\r\ncontent-length: 100\r\n\r\n";
const RESPONSE_HEAD =
  "HTTP/1.1 200 OK\r\nwpir-newest: 0123456789abcdef\r\ncache-control: no-store\r\ncontent-type: application/octet-stream\r\ncontent-length: 1000\r\nDate: Thu, 01 Jan 1970 00:00:00 GMT\r\n\r\n";

/** Requests that go out together: their number, and the total bytes of their bodies and answers. */
export interface Traffic {
  readonly requests: number;
  readonly up: number;
  readonly down: number;
}

/**
 * One round trip, then all the upload, then all the download. With a round trip of 0.05 s, and 1 MB
 * to download at 10 MB/s, that is 0.15 s and a little for the headers.
 */
export const secondsFor = (line: Line, { requests, up, down }: Traffic): number =>
  line.roundTrip +
  (up + requests * REQUEST_HEAD.length) / line.up +
  (down + requests * RESPONSE_HEAD.length) / line.down;

/**
 * The mean traffic of one retrieval of the file `wanted`, or of a uniform file if none is given.
 */
export function trafficOf(strategy: Strategy, layout: Layout, wanted?: number): Traffic {
  const { splits, setting } = strategy;
  const mean = (of: (crowd: Crowd) => number): number =>
    wanted === undefined || splits.length === 0
      ? meanPerRetrieval(strategy, of)
      : sum(splits.map(({ probability, value }) => probability * of(crowdIn(value, wanted))));
  return {
    requests: setting.N,
    up: mean(strategy.uploadOf),
    down: mean(strategy.downloadOf) * bytesPerUnit(strategy, layout),
  };
}

/** The time of an ordinary download with no privacy, to compare with. */
export const plainSeconds = (line: Line, bytes: number): number =>
  secondsFor(line, { requests: 1, up: 0, down: bytes });

/** What a client's first fetch adds: asking N servers which shard they have, and getting the manifest. */
export const manifestSeconds = (line: Line, N: number, manifestBytes: number): number =>
  secondsFor(line, { requests: N, up: 0, down: 0 }) + plainSeconds(line, manifestBytes);
