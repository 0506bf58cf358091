/** `wpir get` as a whole process, against a script that only moves, hashes and writes the bytes. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import {
  medians,
  node,
  type Result,
  scratchFolder,
  script,
  seconds,
  serverFlags,
  serveShard,
  showMs,
  startServer,
  WPIR,
  words,
} from "../measure.ts";

const SIZE = 16 * MiB;

async function compare(N: number, K: number): Promise<Result> {
  const folder = scratchFolder();
  const [store, out] = [join(folder.path, "store"), join(folder.path, "file")];
  await node(WPIR, ...words(`encode -M 8 -N ${N} -K ${K} --file-size ${SIZE} --out`), store);
  const ours = await Promise.all(times(N, (at) => serveShard(store, at + 1)));
  const plain = await Promise.all(
    times(N, () => startServer(script("baselines/plain-server.js"), [])),
  );

  // Each baseline run downloads what the `get` before it did.
  let answerBytes = 0;
  async function get(): Promise<void> {
    const flags = serverFlags(ours.map(({ url }) => url));
    answerBytes = JSON.parse(
      (await node(WPIR, "get", "file-3", "--json", "--out", out, ...flags)).stdout,
    ).answerBytes;
  }
  const download = (): Promise<unknown> =>
    node(
      script("baselines/plain-get.js"),
      out,
      SIZE,
      ...plain.map(({ url }) => `${url}/${Math.ceil(answerBytes / N)}`),
    );
  const afresh = (work: () => Promise<unknown>) => (): Promise<number> => {
    rmSync(out, { force: true });
    return seconds(work);
  };
  const [time, baseline] = await medians(21, afresh(get), afresh(download));

  await Promise.all([...ours, ...plain].map((server) => server.stop()));
  folder.remove();
  const ratio = time / baseline;
  return {
    work: `get, 16 MiB of 8 files, (${N}, ${K})`,
    measured: showMs(time),
    baseline: showMs(baseline),
    ratio,
    target: "≤ 1.5",
    met: ratio <= 1.5,
  };
}

export async function* get(): AsyncGenerator<Result> {
  yield await compare(3, 1);
  yield await compare(5, 3);
}
