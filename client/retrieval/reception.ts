/** Turns one round's answers into checked bytes, a segment at a time. */
import type { Block } from "../../shared/field/field.ts";
import { unpack } from "../../shared/field/packing.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import type { FileEntry } from "../../shared/protocol/manifest.ts";
import type { Answers } from "./answers.ts";
import type { Arena } from "./arena.ts";
import type { Server } from "./cluster.ts";
import { Decoder } from "./decoder.ts";
import type { Equations } from "./equations.ts";
import { FileCheck } from "./file-check.ts";

/** Sees each row of answers. The blocks are reused. */
export type OnRow = (row: number, answers: readonly Block[]) => void;

export interface Decoded {
  /** Whether the file matched its SHA-256. */
  readonly isVerified: boolean;
  /** Whether the witness's answer, in place of the first server's, decodes to something else. */
  readonly witnessDisagrees: boolean;
}

export class Reception {
  private blocks: Block[] = [];
  private decoders: Decoder[] = [];

  /** The witness's answer, if there is one, comes after the servers'. */
  constructor(
    private readonly layout: Layout,
    private readonly from: { readonly servers: readonly Server[]; readonly witness?: Server },
    private readonly equations: Equations,
    private readonly answers: Answers,
    private readonly arena: Arena,
  ) {}

  /** Decodes the file's whole padded length. Undefined once a server has failed. */
  async decodeFile(
    file: FileEntry,
    write: (bytes: Uint8Array, offset: number) => void,
    onRow?: OnRow,
  ): Promise<Decoded | undefined> {
    const { layout, equations, answers } = this;
    const check = new FileCheck(file, layout.paddedBytes);
    let witnessDisagrees = false;
    for (const { share } of layout.segments()) {
      this.prepare(layout.stripeBytes(share, equations.sources.length));
      const { blocks } = this;
      const [decoder, second] = this.decoders;
      for (let row = 0; row < equations.rows.length; row++) {
        if (!(await answers.readRow(row, blocks))) return undefined;
        onRow?.(row, blocks);
        decoder!.takeRow(row, blocks);
        second?.takeRow(row, blocks.with(0, blocks.at(-1)!));
      }
      const shareBytes = share * layout.field.symbolBytes;
      const segment = decoder!.finish(shareBytes);
      const other = second?.finish(shareBytes);
      if (other && (!other.valid || Buffer.compare(other.symbols, segment.symbols) !== 0)) {
        witnessDisagrees = true;
      }
      const { bytes, valid } = unpack(layout.field, segment.symbols);
      write(bytes, check.offset);
      check.update(bytes, valid && segment.valid);
    }
    return { isVerified: check.passed(), witnessDisagrees };
  }

  /** All segments but the last have one length, and so one set of decoders. */
  private prepare(length: number): void {
    if (this.blocks[0]?.length === length) return;
    const { servers, witness } = this.from;
    this.arena.reset();
    this.blocks = this.arena.blocks(servers.length + (witness ? 1 : 0), length);
    this.decoders = (witness ? [servers, servers.with(0, witness)] : [servers]).map((set) => {
      const positions = set.map(({ index }) => index - 1);
      return new Decoder(this.layout.code, positions, this.equations, length, this.arena);
    });
  }
}
