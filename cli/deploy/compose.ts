/**
 * Makes the Docker Compose file of `wpir deploy compose`. A job encodes the files or the table into one volume
 * for each shard. Then N servers start, each of which sees only its own shard, and then a client
 * runs `simulate` against them and writes its report to ./results. In the shell commands here, `$$`
 * is how a Compose file writes a plain `$`.
 */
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

/**
 * Asks the server for /healthz, and succeeds on status 200. It is written in bash, because starting
 * Node every few seconds would use enough processor time to disturb the measurement.
 */
const PROBE = [
  "exec 3<>/dev/tcp/127.0.0.1/$$PORT",
  "printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3",
  "read -r _ status _ <&3",
  "[[ $$status == 200 ]]",
].join(" && ");

/** `start_period` is long because a server checks its whole shard before it listens. */
const HEALTH_CHECK = {
  test: ["CMD", "bash", "-c", PROBE],
  interval: "5s",
  timeout: "30s",
  retries: 5,
  start_period: "10m",
};

/**
 * Runs wpir with the `--store-id` that the encode job has just written into shard 1, so that a
 * server which still holds an older store is not used. On exit it gives the results to the owner of
 * the project's folder, who could not replace files that belong to root.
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

/** The flags of the client that an environment variable can replace. */
const VARIABLE = [...BUDGET_KINDS.map((kind) => flagOf(kind).slice(2)), "retrievals"];

/**
 * Makes those flags Compose variables with defaults: a leakage of 1 becomes `${WPIR_LEAKAGE:-1}`.
 */
function withVariables(flags: Deployment["simulation"]): Deployment["simulation"] {
  const all: Record<string, string | number | Alias> = {
    retrievals: DEFAULTS.retrievals,
    ...flags,
  };
  for (const name of VARIABLE.filter((one) => one in all))
    all[name] = `\${WPIR_${name.toUpperCase().replaceAll("-", "_")}:-${all[name]}}`;
  return all;
}

/** Mounts the host's path `source` at `target` in a container, read-only. */
const bind = (source: string, target: string): object => ({
  type: "bind",
  source: literal(source),
  target: literal(target),
  read_only: true,
});

export function composeFile(deployment: Deployment): object {
  const { N, source, sourceTarget, rules, image, table } = deployment;
  const input = source ? [bind(source, sourceTarget)] : [];
  const indices = times(N, (at) => at + 1);
  const numbered = (name: string, valueAt: (index: number) => object): object =>
    Object.fromEntries(indices.map((index) => [`${name}-${index}`, valueAt(index)]));
  // Without --image, each service builds the Dockerfile under a tag of its own. If they shared a
  // tag, their builds would race to write it.
  const common = { ...(image === undefined ? { build: "." } : { image }), init: true };
  // The store's flags are written once, under `x-store`, and referred to by YAML aliases, so that a
  // user who edits the file changes each value in one place.
  const store = Object.entries(storeFlags(deployment));
  const anchors = Object.fromEntries(store.map(([name, value]) => [name, anchored(name, value)]));
  const aliases = Object.fromEntries(store.map(([name]) => [name, new Alias(name)]));

  const everyServer = {
    ...common,
    user: "node",
    read_only: true,
    // The labels describe the store. Compose recreates a container whose labels change, so the
    // servers restart when the store's flags change. `depends_on.restart` would do the same, but
    // docker-compose 1.29 refuses a file that has it.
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
  // The encode job and the client run as root, because the volumes and host folders that Docker
  // creates for them belong to root.
  const encode = {
    ...common,
    user: "root",
    command: encodeCommand(deployment, aliases),
    volumes: [
      ...indices.map((index) => `shard-${index}:${STORE}/shard-${index}`),
      ...input,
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
    volumes: [
      `./results:${RESULTS}:z`,
      `.:${PROJECT}:ro`,
      `shard-1:${SHARD}:ro`,
      ...(table ? input : []),
    ],
    depends_on: numbered("server", () => ({ condition: "service_healthy" })),
  };
  return {
    "x-store": anchored("store", anchors),
    "x-server": anchored("server", everyServer),
    services: { encode, ...numbered("server", server), client },
    volumes: numbered("shard", () => ({})),
  };
}
