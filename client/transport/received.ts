/**
 * Where the bytes of one response wait until all the answers are in. Decoding may not start earlier:
 * it would slow the reading of one link by an amount that depends on the other links' answers.
 */

export interface Received {
  /** Set if this machine failed, as on a full disk. Later bytes are dropped, so that the link keeps its pace. */
  failure: Error | undefined;
  append(chunk: Uint8Array): void;
  /**
   * All the bytes, from the first. A chunk may reuse the memory of the one before it, so use or copy
   * each before taking the next.
   */
  chunks(): Iterable<Uint8Array>;
  /** Frees the bytes. More can be appended afterwards, when a request is sent again. */
  discard(): void;
}

export class ReceivedInMemory implements Received {
  failure: Error | undefined;
  private kept: Uint8Array[] = [];

  append(chunk: Uint8Array): void {
    this.kept.push(chunk);
  }

  chunks(): Iterable<Uint8Array> {
    return this.kept;
  }

  discard(): void {
    this.kept = [];
  }
}
