/** Usage: BYTES. Parses each query's JSON, and replies with that many bytes. */
import Fastify from "fastify";

const answer = Buffer.alloc(Number(process.argv[2]), 1);
const app = Fastify();
app.post(
  "/v1/query",
  (_request, reply) => void reply.type("application/octet-stream").send(answer),
);
process.send!({ url: await app.listen({ host: "127.0.0.1", port: 0 }) });
process.on("disconnect", () => process.exit());
