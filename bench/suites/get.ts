/** `wpir get` as a whole process, against a script that only moves, hashes and writes the bytes. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { KiB, MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import {
  compared,
  medians,
  node,
  scratchFolder,
  script,
  seconds,
  serverFlags,
  serveShard,
  startServer,
  type TableRow,
  WPIR,
  words,
} from "../measure.ts";

interface Case {
  readonly N: number;
  readonly K: number;
  readonly size: number;
  readonly flags?: string;
}

/** The medians of `get` and of its baseline, which for a small file is Node with nothing to do. */
async function timesOf({
  N,
  K,
  size,
  flags = "",
}: Case): Promise<[ours: number, baseline: number]> {
  const folder = scratchFolder();
  const [store, out] = [join(folder.path, "store"), join(folder.path, "file")];
  await node(WPIR, ...words(`encode -M 8 -N ${N} -K ${K} --file-size ${size} --out`), store);
  const ours = await Promise.all(times(N, (at) => serveShard(store, at + 1)));
  const plain = await Promise.all(
    times(N, () => startServer(script("baselines/plain-server.js"), [])),
  );

  // Each baseline run downloads what the `get` before it did.
  let answerBytes = 0;
  async function get(): Promise<void> {
    const rest = [...words(flags).filter(Boolean), ...serverFlags(ours.map(({ url }) => url))];
    answerBytes = JSON.parse(
      (await node(WPIR, "get", "file-3", "--json", "--out", out, ...rest)).stdout,
    ).answerBytes;
  }
  const download = (): Promise<unknown> =>
    node(
      script("baselines/plain-get.js"),
      out,
      size,
      ...plain.map(({ url }) => `${url}/${Math.ceil(answerBytes / N)}`),
    );
  const afresh = (work: () => Promise<unknown>) => (): Promise<number> => {
    rmSync(out, { force: true });
    return seconds(work);
  };
  const baseline = size < MiB ? (): Promise<unknown> => node("-e", 0) : download;
  const result = await medians(21, afresh(get), afresh(baseline));

  await Promise.all([...ours, ...plain].map((server) => server.stop()));
  folder.remove();
  return result;
}

export async function* get(): AsyncGenerator<TableRow> {
  const size = 16 * MiB;
  yield compared(
    "get, 1 KiB, (3, 1), against `node -e 0`",
    ...(await timesOf({ N: 3, K: 1, size: KiB })),
    4,
  );
  yield compared("get, 16 MiB of 8 files, (3, 1)", ...(await timesOf({ N: 3, K: 1, size })), 1.5);
  yield compared("get, 16 MiB of 8 files, (5, 3)", ...(await timesOf({ N: 5, K: 3, size })), 1.5);
  yield compared(
    "the same with `--collude 2`",
    ...(await timesOf({ N: 5, K: 3, size, flags: "--collude 2" })),
  );
}
