/** An encode job, N servers that each see only their own shard, and a client. */
import { times } from "../../shared/numbers.ts";
import {
  type Deployment,
  encodeCommand,
  FILES,
  STORE,
  serveCommand,
  simulateCommand,
} from "./plan.ts";

const RESULTS = "/results";

/** Each server has a port of its own, so that the same commands also run on one host. */
const portOf = (index: number): number => 8000 + index;

function healthcheck(port: number): object {
  const probe = `fetch('http://127.0.0.1:${port}/healthz').then(r => process.exit(r.ok ? 0 : 1), () => process.exit(1))`;
  // A server checks its whole shard before it listens.
  return {
    test: ["CMD", "node", "-e", probe],
    interval: "3s",
    timeout: "5s",
    retries: 5,
    start_period: "10m",
  };
}

export function composeFile(deployment: Deployment): object {
  const { N, source, image } = deployment;
  const indices = times(N, (at) => at + 1);
  // With no `image`, Compose tags each service's build apart, so no two builds race for one tag.
  const common = { ...(image === undefined ? { build: "." } : { image }), init: true };
  const files = source && {
    type: "bind",
    source: source.replaceAll("$", "$$$$"),
    target: FILES,
    read_only: true,
  };

  // The jobs are root because Docker makes new volumes and host folders for root.
  const encode = {
    ...common,
    user: "root",
    command: encodeCommand(deployment),
    volumes: [
      ...indices.map((index) => `shard-${index}:${STORE}/shard-${index}`),
      ...(files ? [files] : []),
    ],
  };
  const server = (index: number): object => ({
    ...common,
    user: "node",
    read_only: true,
    command: serveCommand("/shard", portOf(index)),
    volumes: [`shard-${index}:/shard:ro`],
    depends_on: { encode: { condition: "service_completed_successfully" } },
    healthcheck: healthcheck(portOf(index)),
  });
  const urls = indices.map((index) => `http://server-${index}:${portOf(index)}`);
  const client = {
    ...common,
    user: "root",
    command: [...simulateCommand(deployment, urls), "--out", RESULTS],
    volumes: [`./results:${RESULTS}`],
    depends_on: Object.fromEntries(
      indices.map((index) => [`server-${index}`, { condition: "service_healthy" }]),
    ),
  };
  return {
    services: {
      encode,
      ...Object.fromEntries(indices.map((index) => [`server-${index}`, server(index)])),
      client,
    },
    volumes: Object.fromEntries(indices.map((index) => [`shard-${index}`, {}])),
  };
}
