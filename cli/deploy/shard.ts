/**
 * Makes the objects of `wpir deploy kubernetes --serve`, which are what one operator runs for one shard: a
 * Deployment of replicas that all read the shard from one volume claim, a Service, and a disruption budget.
 * Unlike a simulation's servers, these record no queries.
 */
import { MiB } from "../../shared/limits.ts";
import { literal } from "./plan.ts";
import { containerOf, POD_SECURITY, PORT, serverProbes, spreadOf } from "./pod.ts";

export interface ShardService {
  /** The volume claim that has the shard's files at its top. */
  readonly claim: string;
  readonly replicas: number;
  readonly image?: string;
  /** A Secret of the type kubernetes.io/tls, and one whose key `token` has the bearer token. */
  readonly tlsSecret?: string;
  readonly tokenSecret?: string;
  readonly origins: readonly string[];
  readonly keepOldMs: number;
  /** The bytes of shards that each replica may hold. */
  readonly memory: number;
}

/** There is one name, and not one for each shard, since an operator must have only one. */
const NAME = "wpir-shard";
const LABELS = { app: "wpir", role: "shard" };
const [SHARD, TLS] = ["/shard", "/tls"];

/** A Service goes on sending requests to a pod for a moment after that is told to stop. */
const DRAIN_SECONDS = 5;

/** As Kubernetes would write it back, so that applying the file again changes nothing. */
function quantityOf(bytes: number): string {
  const mebibytes = Math.ceil(bytes / MiB);
  return mebibytes % 1024 === 0 ? `${mebibytes / 1024}Gi` : `${mebibytes}Mi`;
}

function serverOf({
  image,
  tlsSecret,
  tokenSecret,
  origins,
  keepOldMs,
  memory,
}: ShardService): object {
  // The memory of a withdrawn edition returns only at the next garbage collection, hence the room for it twice.
  const bounds = [quantityOf(memory + 128 * MiB), quantityOf(2 * memory + 512 * MiB)] as const;
  return containerOf("server", image, bounds, {
    args: [
      ...["serve", SHARD, "--host", "0.0.0.0", "--port", `${PORT}`],
      ...["--memory", `${memory}`, "--keep-old", `${keepOldMs}ms`],
      ...origins.flatMap((origin) => ["--allow-origin", literal(origin)]),
      ...(tlsSecret ? ["--tls-cert", `${TLS}/tls.crt`, "--tls-key", `${TLS}/tls.key`] : []),
    ],
    ...(tokenSecret && {
      env: [
        { name: "WPIR_TOKEN", valueFrom: { secretKeyRef: { name: tokenSecret, key: "token" } } },
      ],
    }),
    ports: [{ name: tlsSecret ? "https" : "http", containerPort: PORT }],
    volumeMounts: [
      { name: "shard", mountPath: SHARD, readOnly: true },
      ...(tlsSecret ? [{ name: "tls", mountPath: TLS, readOnly: true }] : []),
    ],
    ...serverProbes(tlsSecret !== undefined),
    lifecycle: { preStop: { exec: { command: ["sleep", `${DRAIN_SECONDS}`] } } },
  });
}

export function shardObjects(service: ShardService): object[] {
  const { claim, replicas, tlsSecret } = service;
  const [metadata, selector] = [{ name: NAME, labels: LABELS }, { matchLabels: LABELS }];
  const pod = {
    automountServiceAccountToken: false,
    securityContext: POD_SECURITY,
    topologySpreadConstraints: spreadOf(LABELS),
    containers: [serverOf(service)],
    volumes: [
      { name: "shard", persistentVolumeClaim: { claimName: claim, readOnly: true } },
      ...(tlsSecret
        ? [{ name: "tls", secret: { secretName: tlsSecret, defaultMode: 0o440 } }]
        : []),
    ],
  };
  const port = { name: tlsSecret ? "https" : "http", port: PORT };
  return [
    { apiVersion: "v1", kind: "Service", metadata, spec: { selector: LABELS, ports: [port] } },
    {
      apiVersion: "apps/v1",
      kind: "Deployment",
      metadata,
      spec: {
        replicas,
        selector,
        strategy: { type: "RollingUpdate", rollingUpdate: { maxUnavailable: 0, maxSurge: 1 } },
        // As long as the startup probe allows.
        progressDeadlineSeconds: 1800,
        template: { metadata: { labels: LABELS }, spec: pod },
      },
    },
    {
      apiVersion: "policy/v1",
      kind: "PodDisruptionBudget",
      metadata,
      spec: { maxUnavailable: 1, selector },
    },
  ];
}
