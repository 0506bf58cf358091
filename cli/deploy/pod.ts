/** What the pods of both Kubernetes deployments share: the simulation's (kubernetes.ts), and one shard's (shard.ts). */
import { VERSION } from "../../shared/version.ts";

export const PORT = 8000;

/** With `CONTAINER_SECURITY`, it meets the restricted Pod Security level. 1000 is the image's user. */
export const POD_SECURITY = {
  runAsNonRoot: true,
  runAsUser: 1000,
  runAsGroup: 1000,
  fsGroup: 1000,
  seccompProfile: { type: "RuntimeDefault" },
};
const CONTAINER_SECURITY = {
  allowPrivilegeEscalation: false,
  readOnlyRootFilesystem: true,
  capabilities: { drop: ["ALL"] },
};

/** `rest` has the members that differ between containers. Memory is given as Kubernetes writes it. */
export function containerOf(
  name: string,
  image: string | undefined,
  [request, limit]: readonly [string, string],
  rest: object,
): object {
  // A namespace with a resource quota refuses a pod that does not state these. CPU has no limit,
  // because throttling would distort the timings.
  const resources = { requests: { cpu: "100m", memory: request }, limits: { memory: limit } };
  return {
    name,
    image: image ?? `mds-wpir:${VERSION}`,
    ...rest,
    resources,
    securityContext: CONTAINER_SECURITY,
  };
}

/** A server checks its whole shard before it listens, for which it is given half an hour. */
export function serverProbes(hasTls: boolean = false): object {
  const httpGet = { path: "/healthz", port: PORT, ...(hasTls && { scheme: "HTTPS" }) };
  return {
    startupProbe: { httpGet, periodSeconds: 2, failureThreshold: 900 },
    readinessProbe: { httpGet, periodSeconds: 5, timeoutSeconds: 5 },
    livenessProbe: { httpGet, periodSeconds: 10, timeoutSeconds: 5 },
  };
}

/** Puts the pods with these labels on different hosts where possible. */
export const spreadOf = (matchLabels: object): object[] => [
  {
    maxSkew: 1,
    topologyKey: "kubernetes.io/hostname",
    whenUnsatisfiable: "ScheduleAnyway",
    labelSelector: { matchLabels },
  },
];
