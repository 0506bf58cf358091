/**
 * What Compose and Kubernetes deployments share: the description of a deployment, the paths inside
 * its containers, and the `wpir` command lines (encode, serve and simulate) that they run.
 */
import { hash } from "node:crypto";
import type { Alias } from "yaml";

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

/** What is encoded, and how. */
export interface DeployedStore {
  readonly N: number;
  readonly K: number;
  readonly field: number;
  readonly packed?: boolean;
  /** The number of files to generate, and the bytes in each. Absent for a `source` or a table. */
  readonly generated?: { readonly M: number; readonly fileSize: number };
  /** For a table: the flags that describe it, and the budget that its buckets are sized for. */
  readonly table?: { readonly flags: Flags; readonly leakageBits: number };
  /** What to encode, unless it is generated: a folder or a table on the host, or a volume claim. */
  readonly source?: string;
  /** Where a container finds that: `FILES`, or a path below it. */
  readonly sourceTarget: string;
  readonly exclude: readonly string[];
  readonly rules: readonly RulesFile[];
}

export interface Deployment extends DeployedStore {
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
 * A digest of the settings that decide which files or rows are in the store, and how they are laid out.
 * It is put on the servers' containers, so that they are replaced when one of those settings changes.
 */
export function contentsDigest(store: DeployedStore): string {
  const { source, exclude, rules, packed = false, table } = store;
  const settings = table ? [source, table] : [source, exclude, rules, packed];
  return hash("sha256", JSON.stringify(settings)).slice(0, 16);
}

/** Leaves out the flags that have no value. */
export const givenFlags = (flags: Record<string, Word | number | boolean | undefined>): Flags =>
  Object.fromEntries(
    Object.entries(flags).flatMap(([name, value]) =>
      value === undefined || value === false ? [] : [[name, value]],
    ),
  );

/** `{ N: 5, packed: true }` gives `-N 5 --packed`. */
const wordsOf = (flags: Flags): Word[] =>
  Object.entries(flags).flatMap(([name, value]) => [
    name.length === 1 ? `-${name}` : `--${name}`,
    ...(value === true ? [] : [typeof value === "number" ? String(value) : value]),
  ]);

/** What defines the store. Mounted files may change in number, so M is not fixed for those. */
export const storeFlags = ({ N, K, field, generated }: Deployment): Flags => ({
  ...(generated && { M: `${generated.M}`, "file-size": `${generated.fileSize}` }),
  N: `${N}`,
  K: `${K}`,
  field: `${field}`,
});

/** The mounted path, if there is one, and the flags that describe a table. */
const inputWords = ({ source, sourceTarget, table }: DeployedStore): Word[] => [
  ...(source === undefined ? [] : [literal(sourceTarget)]),
  ...wordsOf(table?.flags ?? {}),
];

/**
 * It has `--force`, so that a deployment with other flags can replace the store of an earlier one.
 */
export function encodeCommand(
  deployment: Deployment,
  store: Flags = storeFlags(deployment),
): Word[] {
  const { table, packed, exclude, rules } = deployment;
  return [
    "encode",
    ...inputWords(deployment),
    ...(table ? wordsOf({ leakage: table.leakageBits }) : []),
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

/**
 * The client is told the shape, so that it refuses servers that still hold another. A table's manifest
 * lists no keys, so the client reads the table to know what to look up, and what it should find.
 */
export function simulateCommand(
  deployment: Deployment,
  urls: readonly string[],
  { "file-size": _, ...shape }: Flags = storeFlags(deployment),
): Word[] {
  return [
    "simulate",
    ...(deployment.table ? inputWords(deployment) : []),
    ...urls.flatMap((url) => ["--server", url]),
    ...wordsOf(shape),
    ...(deployment.packed ? ["--packed"] : []),
    ...wordsOf(deployment.simulation),
  ];
}
