/** Plain HTTP requests, for tests that must choose the connection and see the bytes as sent. */

import { Agent, request } from "node:http";
import { onTestFinished } from "vitest";

/** Resolves once the headers have come. Without an `agent`, the request has a connection of its own. */
export const begin = (url, { body, ...options } = {}) =>
  new Promise((resolve, reject) =>
    request(url, { agent: false, method: body ? "POST" : "GET", ...options }, resolve)
      .on("error", reject)
      .end(body),
  );

export async function send(url, options) {
  const response = await begin(url, options);
  const bytes = Buffer.concat(await response.toArray());
  const { statusCode: status, headers } = response;
  return { status, headers, bytes, json: () => JSON.parse(bytes) };
}

/** An agent that sends all its requests over one connection. */
export function oneConnection() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}
