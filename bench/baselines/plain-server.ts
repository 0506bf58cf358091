/**
 * The baseline's server in the `get` suite. It answers `GET /COUNT` with COUNT bytes from memory,
 * up to 32 MiB, and so does none of a real server's reading and summing.
 */
import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const data = randomBytes(32 * 2 ** 20);
const server = createServer((request, response) => {
  response.end(data.subarray(0, Number(request.url!.slice(1))));
}).listen(0, "127.0.0.1", () => {
  process.send!({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
});
process.on("disconnect", () => process.exit());
