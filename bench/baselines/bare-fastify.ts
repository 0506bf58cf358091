/**
 * The baseline's server in the `throughput` and `lookup` suites: Fastify with none of our code. It
 * reads each query, and replies with a fixed answer. Its one argument is that answer's length in bytes.
 */
import Fastify from "fastify";

const answer = Buffer.alloc(Number(process.argv[2]), 1);
const app = Fastify();
app.post(
  "/v1/query",
  (_request, reply) => void reply.type("application/octet-stream").send(answer),
);
app.addContentTypeParser("application/octet-stream", { parseAs: "buffer" }, async () => null);
process.send!({ url: await app.listen({ host: "127.0.0.1", port: 0 }) });
process.on("disconnect", () => process.exit());
