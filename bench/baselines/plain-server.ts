/** Serves `GET /COUNT` with that many bytes, from memory. */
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
