/**
 * Times `wpir get` as a whole process, against a script that only downloads, hashes and writes the
 * bytes. With `--baseline COMMIT`, that commit's `get` takes turns with both, on a store that it
 * encoded and servers of its own, so that a slower server shows as well as a slower client.
 */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { KiB, MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { buildCommit, LAST_RELEASE } from "../baselines/commit.ts";
import {
  compared,
  type ForkedServer,
  medians,
  node,
  scratchFolder,
  script,
  seconds,
  serverFlags,
  startServer,
  type TableRow,
  WPIR,
  words,
} from "../measure.ts";

interface Case {
  /** The name of the row. */
  readonly work: string;
  readonly N: number;
  readonly K: number;
  /** The length in bytes of each of the store's 8 files. */
  readonly size: number;
  readonly flags?: string;
  /** The target, if there is one: `get` takes at most this many times as long as its baseline. */
  readonly most?: number;
}

const CASES: readonly Case[] = [
  { work: "get, 1 KiB, (3, 1)", N: 3, K: 1, size: KiB, most: 4 },
  { work: "get, 16 MiB of 8 files, (3, 1)", N: 3, K: 1, size: 16 * MiB, most: 1.5 },
  { work: "get, 16 MiB of 8 files, (5, 3)", N: 5, K: 3, size: 16 * MiB, most: 1.5 },
  { work: "the same with `--collude 2`", N: 5, K: 3, size: 16 * MiB, flags: "--collude 2" },
];

/** A small file's time is mostly Node's start, so its baseline is Node with nothing to do. */
const isSmall = ({ size }: Case): boolean => size < MiB;

/** Encodes the case's store with the command `wpir`, and serves each shard with the same command. */
async function publish(wpir: string, store: string, { N, K, size }: Case): Promise<ForkedServer[]> {
  await node(wpir, ...words(`encode -M 8 -N ${N} -K ${K} --file-size ${size} --out`), store);
  return Promise.all(
    times(N, (at) => startServer(wpir, ["serve", join(store, `shard-${at + 1}`), "--port", "0"])),
  );
}

/** The median seconds of our `get`, of its baseline, and of the `get` of `otherWpir` if that is given. */
async function timesOf(
  testCase: Case,
  otherWpir?: string,
): Promise<[ours: number, baseline: number, ...other: number[]]> {
  const { N, size, flags = "" } = testCase;
  const folder = scratchFolder();
  const out = join(folder.path, "file");
  const ours = await publish(WPIR, join(folder.path, "store"), testCase);
  const theirs = otherWpir ? await publish(otherWpir, join(folder.path, "other"), testCase) : [];
  const plain = await Promise.all(
    times(N, () => startServer(script("baselines/plain-server.js"), [])),
  );

  // The length of the answers is random, so each baseline run downloads what the `get` before it did.
  let answerBytes = 0;
  async function get(wpir: string, servers: readonly ForkedServer[]): Promise<void> {
    const rest = [...words(flags).filter(Boolean), ...serverFlags(servers.map(({ url }) => url))];
    answerBytes = JSON.parse(
      (await node(wpir, "get", "file-3", "--json", "--out", out, ...rest)).stdout,
    ).answerBytes;
  }
  const download = (): Promise<unknown> =>
    node(
      script("baselines/plain-get.js"),
      out,
      size,
      ...plain.map(({ url }) => `${url}/${Math.ceil(answerBytes / N)}`),
    );
  // The last run's output is removed before the clock starts, so that no run pays to replace it.
  const timed = (work: () => Promise<unknown>) => (): Promise<number> => {
    rmSync(out, { force: true });
    return seconds(work);
  };
  const result = await medians(
    21,
    timed(() => get(WPIR, ours)),
    timed(isSmall(testCase) ? (): Promise<unknown> => node("-e", 0) : download),
    ...(otherWpir ? [timed(() => get(otherWpir, theirs))] : []),
  );

  await Promise.all([...ours, ...theirs, ...plain].map((server) => server.stop()));
  folder.remove();
  return result;
}

export async function* get(commit?: string): AsyncGenerator<TableRow> {
  const other = commit === undefined ? undefined : buildCommit(commit);
  const mostAgainstOther = other?.hash.startsWith(LAST_RELEASE) ? 1.1 : undefined;
  for (const testCase of CASES) {
    const { work, most } = testCase;
    const [ours, baseline, theirs] = await timesOf(testCase, other?.wpir);
    const name = isSmall(testCase) ? `${work}, against \`node -e 0\`` : work;
    yield compared(name, ours, baseline, most);
    if (theirs !== undefined)
      yield compared(`${work}, against commit ${commit}`, ours, theirs, mostAgainstOther);
  }
}
