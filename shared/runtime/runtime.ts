/**
 * The few basic services that Node and browsers provide in different ways.
 *
 * The core imports them from "#runtime". The `imports` field of package.json resolves that name to
 * node.ts under Node, and to web.ts anywhere else, so a bundler needs no shim and no setting. The two
 * must give the same results, which a test checks. They differ only in speed, and in the solver.
 */

/** A SHA-256 that is fed in pieces. */
export interface RunningHash {
  update(bytes: Uint8Array): unknown;
  /** An independent copy, from which the digest so far can be taken while this one goes on. */
  copy(): RunningHash;
  digest(): Uint8Array;
}

/** Text is hashed as its UTF-8. */
export type Hashable = string | Uint8Array;

export interface Runtime {
  sha256(data: Hashable): Uint8Array;
  sha256Hex(data: Hashable): string;
  startSha256(): RunningHash;
  /** These two make the seeded random streams of simulations. */
  sha512(text: string): Uint8Array;
  shake256(text: string, length: number): Uint8Array;
  /** From the system's secure generator. At most 65,536. */
  randomBytes(length: number): Uint8Array;

  /** Memory that may hold anything, so the caller must write every byte before it is read or sent. */
  allocate(length: number): Uint8Array;
  /** Negative, zero or positive, by the order of a dictionary. */
  compareBytes(a: Uint8Array, b: Uint8Array): number;
  toUtf8(text: string): Uint8Array;
  fromBase64(text: string): Uint8Array<ArrayBuffer>;

  /** Seconds on a clock that never goes back. */
  now(): number;
  /** Resolves after waiting input and signals have been handled. */
  nextTurn(): Promise<void>;
  /** Says whether a pending timer should keep the program from ending. In a browser none does. */
  keepAlive(timer: unknown, isKept: boolean): void;

  /** Loads the module of the HiGHS solver. It takes megabytes, so browsers do without it. */
  readonly importSolver: (() => Promise<unknown>) | undefined;
}
