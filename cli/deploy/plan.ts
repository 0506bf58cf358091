/** The `wpir` command lines that a deployment runs, whatever runs them. */
import { hash } from "node:crypto";
import type { Alias } from "yaml";
import type { Dimensions } from "../../shared/shape.ts";

type Word = string | Alias;
type Flags = Readonly<Record<string, Word | number | true>>;

/** A file of `--exclude-from`. */
export interface RulesFile {
  /** Where it is on the host, to be mounted. Absent if it comes with the mounted folder. */
  readonly path?: string;
  /** Where a container finds it. */
  readonly target: string;
  /** What it says now. */
  readonly text: string;
}

export interface Deployment extends Dimensions {
  readonly field: number;
  readonly packed?: boolean;
  /** Of generated files. */
  readonly fileSize: number;
  /** Files to mount instead: a folder on the host, or a volume claim. */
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

/** Compose and Kubernetes both expand variables after a `$`, and both read `$$` as a plain one. */
export const literal = (text: string): string => text.replaceAll("$", "$$$$");

/** Changes with all that decides the store, besides `storeFlags` and the files themselves. */
export const contentsDigest = ({ source, exclude, rules, packed = false }: Deployment): string =>
  hash("sha256", JSON.stringify([source, exclude, rules, packed])).slice(0, 16);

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

/** `--force`, so that a second run can change the shape. */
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
