/** One direction of an emulated line: a speed that its connections share, and then a delay. */

interface Piece {
  readonly bytes: number;
  /** When it was sent, and once it is on its way, when it arrives. */
  at: number;
  readonly arrive: () => void;
}

export class Pipe {
  /** By connection. The one whose turn it is comes first. */
  private readonly waiting = new Map<object, Piece[]>();
  private readonly flying: Piece[] = [];
  /** When the last piece that was taken has left. Timers run late, so this and not they keeps the pace. */
  private freeAt = 0;
  private timer: NodeJS.Timeout | undefined;
  /** About 20 ms of the line, so that connections take turns often. */
  readonly pieceBytes: number;

  constructor(
    private readonly bytesPerSecond: number,
    private readonly delayMs: number,
  ) {
    this.pieceBytes = Math.max(64, Math.ceil(bytesPerSecond / 50));
  }

  /** Calls `arrive` for each piece of so many bytes, in order. Nothing at all is still one piece. */
  send(connection: object, bytes: number, arrive: (start: number, end: number) => void): void {
    const queue = this.waiting.get(connection) ?? [];
    const at = performance.now();
    for (let start = 0; start < bytes || start === 0; start += this.pieceBytes) {
      const end = Math.min(bytes, start + this.pieceBytes);
      queue.push({ bytes: end - start, at, arrive: (): void => arrive(start, end) });
    }
    this.waiting.set(connection, queue);
    this.schedule();
  }

  /** Drops what the connection has not yet put on the line. */
  cancel(connection: object): void {
    this.waiting.delete(connection);
  }

  private schedule(): void {
    const now = performance.now();
    for (const [connection, queue] of this.waiting) {
      if (this.freeAt > now) break;
      const piece = queue.shift()!;
      this.freeAt = Math.max(this.freeAt, piece.at) + (1000 * piece.bytes) / this.bytesPerSecond;
      piece.at = this.freeAt + this.delayMs;
      this.flying.push(piece);
      this.waiting.delete(connection);
      if (queue.length > 0) this.waiting.set(connection, queue);
    }
    const next = Math.min(
      this.flying[0]?.at ?? Infinity,
      this.waiting.size > 0 ? this.freeAt : Infinity,
    );
    clearTimeout(this.timer);
    if (next < Infinity)
      this.timer = setTimeout(() => this.deliver(), Math.max(1, Math.ceil(next - now)));
  }

  private deliver(): void {
    while ((this.flying[0]?.at ?? Infinity) <= performance.now()) this.flying.shift()!.arrive();
    this.schedule();
  }
}
