/**
 * Makes the objects of `wpir deploy kubernetes`: a StatefulSet of N servers, a headless Service
 * that gives each a DNS name, and a Job that runs `simulate` against them. Each server's pod first
 * encodes its own shard, so no volume of shards is shared. It needs Kubernetes 1.28, for the label
 * that tells a pod its index.
 */
import { times } from "../../shared/numbers.ts";
import {
  contentsDigest,
  type Deployment,
  encodeCommand,
  FILES,
  RULES,
  rulesName,
  STORE,
  serveCommand,
  simulateCommand,
} from "./plan.ts";
import { containerOf, POD_SECURITY, PORT, serverProbes, spreadOf } from "./pod.ts";

const NAME = "wpir";
const SERVER_LABELS = { app: NAME, role: "server" };
const CLIENT_LABELS = { app: NAME, role: "client" };
const RULES_MAP = `${NAME}-rules`;

/** Waits up to an hour for every URL, so that the client does not start on part of the cluster. */
const WAIT_FOR_SERVERS =
  "setTimeout(() => process.exit(1), 3600000); " +
  "const up = (url) => fetch(url + '/healthz').then(r => r.ok, () => false); " +
  "setInterval(async () => (await Promise.all(process.argv.slice(1).map(up))).every(Boolean) && process.exit(0), 1000)";

/** The memory that each container requests, and its limit. */
const MEMORY = {
  encode: ["128Mi", "1Gi"],
  server: ["128Mi", "1Gi"],
  wait: ["64Mi", "256Mi"],
  client: ["256Mi", "2Gi"],
} as const;

const container = ({ image }: Deployment, name: keyof typeof MEMORY, rest: object): object =>
  containerOf(name, image, MEMORY[name], rest);

/**
 * The rules of `--exclude-from`, copied into a ConfigMap, since a pod cannot read this host's
 * files.
 */
const rulesMap = ({ rules }: Deployment): object => ({
  apiVersion: "v1",
  kind: "ConfigMap",
  metadata: { name: RULES_MAP },
  data: Object.fromEntries(rules.map(({ text }, at) => [rulesName(at), text])),
});

/**
 * Gives server j the name wpir-j.wpir once it is healthy. It has no address of its own and balances
 * no load, since the client must reach each server separately.
 */
const SERVICE = {
  apiVersion: "v1",
  kind: "Service",
  metadata: { name: NAME },
  spec: { clusterIP: "None", selector: SERVER_LABELS, ports: [{ name: "http", port: PORT }] },
};

function statefulSet(deployment: Deployment): object {
  const { N, source, rules } = deployment;
  const fieldPath = "metadata.labels['apps.kubernetes.io/pod-index']";
  const env = [{ name: "SHARD", valueFrom: { fieldRef: { fieldPath } } }];
  const ifClaim = <T>(item: T): T[] => (source === undefined ? [] : [item]);
  const ifRules = <T>(item: T): T[] => (rules.length === 0 ? [] : [item]);
  // A volume often has lost+found at its top. Only root can read it, and it holds pieces of damaged
  // files, which should not be published.
  const exclude = [...ifClaim("/lost+found"), ...deployment.exclude];
  const encode = container(deployment, "encode", {
    args: [...encodeCommand({ ...deployment, exclude }), "--only", "$(SHARD)"],
    env,
    volumeMounts: [
      { name: "store", mountPath: STORE },
      ...ifClaim({ name: "files", mountPath: FILES, readOnly: true }),
      ...ifRules({ name: "rules", mountPath: RULES, readOnly: true }),
    ],
  });
  const server = container(deployment, "server", {
    args: serveCommand(`${STORE}/shard-$(SHARD)`, PORT),
    env,
    ports: [{ name: "http", containerPort: PORT }],
    volumeMounts: [{ name: "store", mountPath: STORE, readOnly: true }],
    ...serverProbes(),
  });
  return {
    apiVersion: "apps/v1",
    kind: "StatefulSet",
    metadata: { name: NAME },
    spec: {
      serviceName: NAME,
      replicas: N,
      // Pods are numbered as shards are.
      ordinals: { start: 1 },
      podManagementPolicy: "Parallel",
      selector: { matchLabels: SERVER_LABELS },
      template: {
        // The digest changes with the rules, which makes Kubernetes replace the pods and so encode
        // again. A change to the ConfigMap alone would not.
        metadata: { labels: SERVER_LABELS, annotations: { contents: contentsDigest(deployment) } },
        spec: {
          securityContext: POD_SECURITY,
          // One host would see all the queries.
          topologySpreadConstraints: spreadOf(SERVER_LABELS),
          initContainers: [encode],
          containers: [server],
          volumes: [
            { name: "store", emptyDir: {} },
            ...ifClaim({
              name: "files",
              persistentVolumeClaim: { claimName: source, readOnly: true },
            }),
            ...ifRules({ name: "rules", configMap: { name: RULES_MAP } }),
          ],
        },
      },
    },
  };
}

function job(deployment: Deployment): object {
  const urls = times(deployment.N, (at) => `http://${NAME}-${at + 1}.${NAME}:${PORT}`);
  const command = ["node", "-e", WAIT_FOR_SERVERS];
  const wait = container(deployment, "wait", { command, args: urls });
  const client = container(deployment, "client", {
    args: [...simulateCommand(deployment, urls), "--json"],
    // The client keeps long answers in temporary files, and the rest of its file system is
    // read-only.
    volumeMounts: [{ name: "tmp", mountPath: "/tmp" }],
  });
  return {
    apiVersion: "batch/v1",
    kind: "Job",
    metadata: { name: `${NAME}-client`, labels: CLIENT_LABELS },
    spec: {
      // A failed verdict is a result, not something to retry.
      backoffLimit: 0,
      template: {
        metadata: { labels: CLIENT_LABELS },
        spec: {
          restartPolicy: "Never",
          securityContext: POD_SECURITY,
          initContainers: [wait],
          containers: [client],
          volumes: [{ name: "tmp", emptyDir: {} }],
        },
      },
    },
  };
}

export const kubernetesObjects = (deployment: Deployment): object[] => [
  ...(deployment.rules.length > 0 ? [rulesMap(deployment)] : []),
  SERVICE,
  statefulSet(deployment),
  job(deployment),
];
