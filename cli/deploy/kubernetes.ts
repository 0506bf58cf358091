/** A StatefulSet of servers behind a headless Service, and a client Job. Needs Kubernetes 1.28. */
import { times } from "../../shared/numbers.ts";
import { VERSION } from "../../shared/version.ts";
import {
  type Deployment,
  encodeCommand,
  FILES,
  STORE,
  serveCommand,
  simulateCommand,
} from "./plan.ts";

const NAME = "wpir";
const PORT = 8000;
const SERVER_LABELS = { app: NAME, role: "server" };
/** The image's `node` user. */
const POD_SECURITY = { runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000 };

/** Waits up to an hour for every URL, so that the client does not start on part of the cluster. */
const WAIT_FOR_SERVERS =
  "setTimeout(() => process.exit(1), 3600000); " +
  "const up = (url) => fetch(url + '/healthz').then(r => r.ok, () => false); " +
  "setInterval(async () => (await Promise.all(process.argv.slice(1).map(up))).every(Boolean) && process.exit(0), 1000)";

function container(
  { image = `mds-wpir:${VERSION}` }: Deployment,
  name: string,
  rest: object,
): object {
  const securityContext = { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true };
  return { name, image, ...rest, securityContext };
}

/** Its pods are ready when they are healthy, and only ready pods get a name. */
const service = (): object => ({
  apiVersion: "v1",
  kind: "Service",
  metadata: { name: NAME },
  spec: { clusterIP: "None", selector: SERVER_LABELS, ports: [{ name: "http", port: PORT }] },
});

function statefulSet(deployment: Deployment): object {
  const { N, source } = deployment;
  const env = [
    {
      name: "SHARD",
      valueFrom: { fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" } },
    },
  ];
  const httpGet = { path: "/healthz", port: PORT };
  const claimed = <T>(item: T): T[] => (source === undefined ? [] : [item]);
  const encode = container(deployment, "encode", {
    args: [...encodeCommand(deployment), "--only", "$(SHARD)"],
    env,
    volumeMounts: [
      { name: "store", mountPath: STORE },
      ...claimed({ name: "files", mountPath: FILES, readOnly: true }),
    ],
  });
  const server = container(deployment, "server", {
    args: serveCommand(`${STORE}/shard-$(SHARD)`, PORT),
    env,
    ports: [{ name: "http", containerPort: PORT }],
    volumeMounts: [{ name: "store", mountPath: STORE, readOnly: true }],
    // A server checks its whole shard before it listens.
    startupProbe: { httpGet, periodSeconds: 2, failureThreshold: 900 },
    readinessProbe: { httpGet, periodSeconds: 5, timeoutSeconds: 5 },
    livenessProbe: { httpGet, periodSeconds: 10, timeoutSeconds: 5 },
  });
  const spread = {
    maxSkew: 1,
    topologyKey: "kubernetes.io/hostname",
    whenUnsatisfiable: "ScheduleAnyway",
    labelSelector: { matchLabels: SERVER_LABELS },
  };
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
        metadata: { labels: SERVER_LABELS },
        spec: {
          securityContext: POD_SECURITY,
          topologySpreadConstraints: [spread],
          initContainers: [encode],
          containers: [server],
          volumes: [
            { name: "store", emptyDir: {} },
            ...claimed({
              name: "files",
              persistentVolumeClaim: { claimName: source, readOnly: true },
            }),
          ],
        },
      },
    },
  };
}

function job(deployment: Deployment): object {
  const urls = times(deployment.N, (at) => `http://${NAME}-${at + 1}.${NAME}:${PORT}`);
  return {
    apiVersion: "batch/v1",
    kind: "Job",
    metadata: { name: `${NAME}-client` },
    spec: {
      // A failed verdict is a result, not something to retry.
      backoffLimit: 0,
      template: {
        metadata: { labels: { app: NAME, role: "client" } },
        spec: {
          restartPolicy: "Never",
          securityContext: POD_SECURITY,
          initContainers: [
            container(deployment, "wait", {
              command: ["node", "-e", WAIT_FOR_SERVERS],
              args: urls,
            }),
          ],
          containers: [
            container(deployment, "client", {
              args: [...simulateCommand(deployment, urls), "--json"],
              // Long answers wait there, and the rest of the file system is read-only.
              volumeMounts: [{ name: "tmp", mountPath: "/tmp" }],
            }),
          ],
          volumes: [{ name: "tmp", emptyDir: {} }],
        },
      },
    },
  };
}

export const kubernetesObjects = (deployment: Deployment): object[] => [
  service(),
  statefulSet(deployment),
  job(deployment),
];
