/**
 * What Compose and Kubernetes deployments share: the description of a deployment, the paths inside
 * its containers, and the `wpir` command lines (encode, serve and simulate) that they run.
 */
import { hash } from "node:crypto";
import type { Alias } from "yaml";
import type { Dimensions } from "../../shared/shape.ts";

/**
 * One word of a command line. In a Compose file it may be a YAML alias of a value written
 * elsewhere.
 */
type Word = string | Alias;
/** Flags by their names without dashes. `true` stands for a flag that takes no value. */
type Flags = Readonly<Record<string, Word | number | true>>;

/** A file of `--exclude-from`. */
export interface RulesFile {
  /** Where it is on the host, to be mounted. Absent if it comes with the mounted folder. */
  readonly path?: string;
  /** Where a container finds it. */
  readonly target: string;
  /** Its content when the deployment was written. */
  readonly text: string;
}

export interface Deployment extends Dimensions {
  readonly field: number;
  readonly packed?: boolean;
  /** The length in bytes of each generated file. It is not used if there is a `source`. */
  readonly fileSize: number;
  /**
   * The files to encode: a folder on the host, or a volume claim. Without it, files are generated.
   */
  readonly source?: string;
  /** Where a container finds those files: `FILES`, or a folder below it. */
  readonly sourceTarget: string;
  readonly exclude: readonly string[];
  readonly rules: readonly RulesFile[];
  readonly image?: string;
  /** The flags of the client's `simulate`, by name. */
  readonly simulation: Flags;
}

/** Where a container finds the files to encode, the rules for what to leave out, and the store. */
export const FILES = "/files";
export const RULES = "/rules";
export const STORE = "/store";

export const rulesName = (at: number): string => `exclude-${at + 1}`;

/**
 * Escapes text that must arrive as it is. Compose and Kubernetes both expand variables after a `$`,
 * and both read `$$` as a plain one. In a replacement string, `$$$$` writes `$$`.
 */
export const literal = (text: string): string => text.replaceAll("$", "$$$$");

/**
 * A digest of the settings that decide which files are in the store, and whether it is packed. It
 * is put on the servers' containers, so that they are replaced when one of those settings changes.
 */
export const contentsDigest = ({ source, exclude, rules, packed = false }: Deployment): string =>
  hash("sha256", JSON.stringify([source, exclude, rules, packed])).slice(0, 16);

/** `{ N: 5, packed: true }` gives `-N 5 --packed`. */
const wordsOf = (flags: Flags): Word[] =>
  Object.entries(flags).flatMap(([name, value]) => [
    name.length === 1 ? `-${name}` : `--${name}`,
    ...(value === true ? [] : [typeof value === "number" ? String(value) : value]),
  ]);

/** What defines the store. Mounted files may change in number, so M is not fixed for those. */
export const storeFlags = ({ M, N, K, field, fileSize, source }: Deployment): Flags => ({
  ...(source === undefined && { M: `${M}`, "file-size": `${fileSize}` }),
  N: `${N}`,
  K: `${K}`,
  field: `${field}`,
});

/**
 * It has `--force`, so that a deployment with other flags can replace the store of an earlier one.
 */
export function encodeCommand(
  deployment: Deployment,
  store: Flags = storeFlags(deployment),
): Word[] {
  const { source, sourceTarget, packed, exclude, rules } = deployment;
  return [
    "encode",
    ...(source === undefined ? [] : [literal(sourceTarget)]),
    ...exclude.flatMap((glob) => ["--exclude", literal(glob)]),
    ...rules.flatMap(({ target }) => ["--exclude-from", literal(target)]),
    ...(packed ? ["--packed"] : []),
    ...wordsOf({ ...store, out: STORE }),
    "--force",
  ];
}

export const serveCommand = (shard: string, port: number): Word[] => [
  "serve",
  shard,
  ...wordsOf({ host: "0.0.0.0", port }),
  "--record-queries",
];

/** The client is told the shape, so that it refuses servers that still hold another. */
export function simulateCommand(
  deployment: Deployment,
  urls: readonly string[],
  { "file-size": _, ...shape }: Flags = storeFlags(deployment),
): Word[] {
  return [
    "simulate",
    ...urls.flatMap((url) => ["--server", url]),
    ...wordsOf(shape),
    ...(deployment.packed ? ["--packed"] : []),
    ...wordsOf(deployment.simulation),
  ];
}
