/** One round of the protocol: query, answer, decode. */
import type { Block } from "../../shared/field/field.ts";
import { unpack } from "../../shared/field/packing.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { Answers, type Request } from "./answers.ts";
import { Arena } from "./arena.ts";
import type { Cluster, Server } from "./cluster.ts";
import { Decoder } from "./decoder.ts";
import { type Equations, equationsOf } from "./equations.ts";
import { FileCheck } from "./file-check.ts";

export interface RoundPlan {
  readonly servers: readonly Server[];
  /** One for each server. */
  readonly queries: readonly Query[];
  /** The r of the strategy. At 0 the servers send whole shards. */
  readonly stripes: number;
  readonly wanted: number;
  /** A further server, which is sent a copy of the first query. See recovery.ts. */
  readonly witness?: Server;
}

export interface RoundHooks {
  /** Takes decoded bytes, not yet verified. It should take as long over those that it need not keep. */
  readonly write?: (bytes: Uint8Array, offset: number, keep: boolean) => void;
  readonly onProgress?: (done: number, total: number) => void;
  /** Sees each row of answers. The blocks are reused. */
  readonly onRow?: (row: number, answers: readonly Block[]) => void;
}

export interface Round {
  readonly plan: RoundPlan;
  readonly requests: readonly Request[];
  /** Whether every server answered in full. */
  readonly isComplete: boolean;
  /** Whether the file matched its SHA-256. */
  readonly isVerified: boolean;
  /** Whether the witness's answer disagrees with data that was verified without it. */
  readonly witnessIsWrong: boolean;
}

/** Reads and decodes one round's answers, a segment at a time. */
class Reception {
  /** Set when the witness's answer, in place of the first server's, decodes to something else. */
  witnessDisagrees = false;
  private blocks: Block[] = [];
  private decoders: Decoder[] = [];
  private readonly arena = new Arena();

  constructor(
    private readonly cluster: Cluster,
    private readonly plan: RoundPlan,
    private readonly equations: Equations,
    private readonly answers: Answers,
    private readonly hooks: RoundHooks,
  ) {}

  /** The next segment's symbols, or undefined once a server has failed. */
  async decodeSegment(share: number): Promise<{ symbols: Block; valid: boolean } | undefined> {
    const { layout } = this.cluster;
    this.prepare(layout.stripeBytes(share, this.equations.sources.length));
    const [decoder, second] = this.decoders;
    for (let row = 0; row < this.equations.rows.length; row++) {
      if (!(await this.answers.readRow(row, this.blocks))) return undefined;
      this.hooks.onRow?.(row, this.blocks);
      decoder!.takeRow(row, this.blocks);
      second?.takeRow(row, this.blocks.with(0, this.blocks.at(-1)!));
    }
    const shareBytes = share * layout.field.symbolBytes;
    const decoded = decoder!.finish(shareBytes);
    const other = second?.finish(shareBytes);
    if (other && (!other.valid || Buffer.compare(other.symbols, decoded.symbols) !== 0)) {
      this.witnessDisagrees = true;
    }
    return decoded;
  }

  /** All segments but the last have one length, and so one set of decoders. */
  private prepare(length: number): void {
    if (this.blocks[0]?.length === length) return;
    const { servers, witness } = this.plan;
    const count = servers.length + (witness ? 1 : 0);
    this.arena.reset();
    this.blocks = this.arena.blocks(count, length);
    this.decoders = (witness ? [servers, servers.with(0, witness)] : [servers]).map((set) => {
      const positions = set.map(({ index }) => index - 1);
      return new Decoder(this.cluster.layout.code, positions, this.equations, length, this.arena);
    });
  }
}

/** `keep` is false for a round that is run only so that the servers see it. */
export async function runRound(
  cluster: Cluster,
  plan: RoundPlan,
  hooks: RoundHooks,
  keep: boolean = true,
): Promise<Round> {
  const { manifest, layout } = cluster;
  const { servers, queries, stripes, wanted, witness } = plan;
  // Whole shards are a direct download of every file in turn, and each is decoded alike.
  const isWhole = stripes === 0;
  const equations = isWhole
    ? equationsOf(
        servers.map(() => [[0]]),
        0,
        1,
        manifest.K,
      )
    : equationsOf(queries, wanted, stripes, manifest.K);
  const files = isWhole ? manifest.files : [manifest.files[wanted]!];

  const answers = witness
    ? new Answers(layout, [...servers, witness], [...queries, queries[0]!], stripes)
    : new Answers(layout, servers, queries, stripes);
  const reception = new Reception(cluster, plan, equations, answers, hooks);

  let witnessIsWrong = false;
  async function decodeFiles(): Promise<boolean> {
    let isVerified = false;
    for (const [done, file] of files.entries()) {
      const isWanted = file === manifest.files[wanted];
      const check = new FileCheck(file);
      reception.witnessDisagrees = false;
      for (const { share } of layout.segments()) {
        const segment = await reception.decodeSegment(share);
        if (!segment) return false;
        const { bytes, valid } = unpack(layout.field, segment.symbols);
        hooks.write?.(bytes, check.offset, keep && isWanted);
        check.update(bytes, valid && segment.valid);
        hooks.onProgress?.(
          done * layout.paddedBytes + check.offset,
          files.length * layout.paddedBytes,
        );
      }
      if (check.passed()) {
        isVerified ||= isWanted;
        witnessIsWrong ||= reception.witnessDisagrees;
      }
    }
    return isVerified;
  }

  const isVerified = await decodeFiles();
  const requests = await answers.finish();
  const isComplete = requests.every(({ failure }) => failure === undefined);
  return { plan, requests, isComplete, isVerified: isComplete && isVerified, witnessIsWrong };
}
