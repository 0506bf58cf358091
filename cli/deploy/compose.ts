/** An encode job, N servers that each see only their own shard, and a client. */
import { Alias } from "yaml";
import { DEFAULTS } from "../../shared/defaults.ts";
import { times } from "../../shared/numbers.ts";
import { BUDGET_KINDS, flagOf } from "../../theory/strategy/budget.ts";
import {
  contentsDigest,
  type Deployment,
  encodeCommand,
  literal,
  STORE,
  serveCommand,
  simulateCommand,
  storeFlags,
} from "./plan.ts";
import { anchored } from "./yaml.ts";

const RESULTS = "/results";
const SHARD = "/shard";
/** The folder of the Compose file, mounted only to tell who owns it. */
const PROJECT = "/project";

/** Each server has a port of its own, so that the same commands also run on one host. */
const portOf = (index: number): number => 8000 + index;

/** In bash, since starting Node every few seconds would take a core from the measurement. */
const PROBE = [
  "exec 3<>/dev/tcp/127.0.0.1/$$PORT",
  "printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3",
  "read -r _ status _ <&3",
  "[[ $$status == 200 ]]",
].join(" && ");

/** The start is long because a server checks its whole shard before it listens. */
const HEALTH_CHECK = {
  test: ["CMD", "bash", "-c", PROBE],
  interval: "5s",
  timeout: "30s",
  retries: 5,
  start_period: "10m",
};

/**
 * Runs wpir on the store that the encode job has just written, since a server that stayed up may
 * hold an older one. Then gives the results to the project's owner, who could not replace root's.
 */
const CLIENT_ENTRYPOINT = [
  "bash",
  "-c",
  [
    `trap 'chown -R --reference=${PROJECT} ${RESULTS}/' EXIT`,
    `id=$$(grep storeId ${SHARD}/shard.json | grep -Eo '[0-9a-f]{64}') && node /app/dist/bin/wpir.js "$$@" --store-id "$$id"`,
  ].join("; "),
  "wpir",
];

/** The flags that an environment variable can replace. */
const VARIABLE = [...BUDGET_KINDS.map((kind) => flagOf(kind).slice(2)), "retrievals"];

function withVariables(flags: Deployment["simulation"]): Deployment["simulation"] {
  const all: Record<string, string | number | Alias> = {
    retrievals: DEFAULTS.retrievals,
    ...flags,
  };
  for (const name of VARIABLE.filter((one) => one in all))
    all[name] = `\${WPIR_${name.toUpperCase().replaceAll("-", "_")}:-${all[name]}}`;
  return all;
}

const bind = (source: string, target: string): object => ({
  type: "bind",
  source: literal(source),
  target: literal(target),
  read_only: true,
});

export function composeFile(deployment: Deployment): object {
  const { N, source, sourceTarget, rules, image } = deployment;
  const indices = times(N, (at) => at + 1);
  const numbered = (name: string, valueAt: (index: number) => object): object =>
    Object.fromEntries(indices.map((index) => [`${name}-${index}`, valueAt(index)]));
  // With no `image`, Compose tags each service's build apart, so no two builds race for one tag.
  const common = { ...(image === undefined ? { build: "." } : { image }), init: true };
  const store = Object.entries(storeFlags(deployment));
  const anchors = Object.fromEntries(store.map(([name, value]) => [name, anchored(name, value)]));
  const aliases = Object.fromEntries(store.map(([name]) => [name, new Alias(name)]));

  const everyServer = {
    ...common,
    user: "node",
    read_only: true,
    // Compose recreates a container whose labels change, so no server outlives its encoding.
    // `depends_on.restart` would do the same, but docker-compose 1.29 refuses a file that has it.
    labels: { "<<": new Alias("store"), contents: contentsDigest(deployment) },
    depends_on: { encode: { condition: "service_completed_successfully" } },
    healthcheck: HEALTH_CHECK,
  };
  const server = (index: number): object => ({
    "<<": new Alias("server"),
    command: serveCommand(SHARD, portOf(index)),
    environment: { PORT: String(portOf(index)) },
    volumes: [`shard-${index}:${SHARD}:ro`],
  });
  // The jobs are root because Docker makes new volumes and host folders for root.
  const encode = {
    ...common,
    user: "root",
    command: encodeCommand(deployment, aliases),
    volumes: [
      ...indices.map((index) => `shard-${index}:${STORE}/shard-${index}`),
      ...(source ? [bind(source, sourceTarget)] : []),
      ...rules.flatMap(({ path, target }) => (path === undefined ? [] : [bind(path, target)])),
    ],
  };
  const urls = indices.map((index) => `http://server-${index}:${portOf(index)}`);
  const simulation = withVariables(deployment.simulation);
  const client = {
    ...common,
    user: "root",
    entrypoint: CLIENT_ENTRYPOINT,
    command: [...simulateCommand({ ...deployment, simulation }, urls, aliases), "--out", RESULTS],
    volumes: [`./results:${RESULTS}:z`, `.:${PROJECT}:ro`, `shard-1:${SHARD}:ro`],
    depends_on: numbered("server", () => ({ condition: "service_healthy" })),
  };
  return {
    "x-store": anchored("store", anchors),
    "x-server": anchored("server", everyServer),
    services: { encode, ...numbered("server", server), client },
    volumes: numbered("shard", () => ({})),
  };
}
