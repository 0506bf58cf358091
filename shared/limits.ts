/** The sizes beyond which input is refused, so that memory and time stay bounded. */

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Every limit that a user can meet, except the solver's (theory/optimiser/size.ts). */
export const LIMITS = {
  /** M in `optimize` and `curve`, which touch no file. */
  filesInTheory: 2 ** 24,
  filesInStore: 200_000,
  /** Of a table. A row is measured as it is stored. */
  buckets: 2 ** 24,
  bucketBytes: 1024 * MiB,
  rowBytes: MiB,
  columns: 16_384,
  /** In one lookup, with any padding. */
  keys: 100_000,
  /**
   * How often a search for files may follow symbolic links to folders again: `linkRepeats` times,
   * and `repeatsPerLink` more for each link.
   */
  linkRepeats: 1000,
  repeatsPerLink: 10,
  fileBytes: 2 ** 40,
  /** N. A query needs fewer than N rows and stripes, so this bounds those too. */
  servers: 1024,
  /** Server processes that one simulation starts: each takes about 80 MiB. */
  localServers: 64,
  manifestBytes: 64 * MiB,
  queryBytes: 16 * MiB,
  /** The entries of a query, in the columns of its crowd. */
  queryEntries: 16 * MiB,
  /** Streamed answers that a server works on at once; it replies 503 to more. */
  answersInProgress: 256,
  /** A larger shard is read from the disk, since a WebAssembly memory has at most 4 GiB. */
  heldShardBytes: 4000 * MiB,
  /** How long a server may keep the edition before: a day. */
  keepOldMs: 86_400_000,
  /** Distinct queries in a histogram. */
  histogram: 4096,
  /** Queries times files, in the table of `optimize --queries`. */
  listedProbabilities: 50_000,
  /** Of `curve --points`. */
  curvePoints: 100_000,
  retrievals: 1_000_000_000,
  exhaustiveRetrievals: 100_000,
  /** A strategy file, a certificate, or a file of rules. */
  inputFileBytes: 64 * MiB,
  /** The rules that a Kubernetes ConfigMap carries. `kubectl apply` copies it into 256 KiB. */
  deployedRulesBytes: 128 * KiB,
  /**
   * The JSON of any Kubernetes object. `kubectl apply` copies it into an annotation of at most 256
   * KiB, of which 1 KiB is left for the annotation's key and the namespace.
   */
  appliedObjectBytes: 255 * KiB,
} as const;
