/**
 * Checks that `encode`, `get` and `serve` stream their data: with files of over 2 GiB, each must
 * stay under 300 MiB of resident memory. It also shows how the memory of `simulate` grows with the
 * number of retrievals. It needs Linux and 20 GiB of disk.
 */

import { join } from "node:path";
import { times } from "../../shared/numbers.ts";
import {
  memoryProbe,
  node,
  scratchFolder,
  serverFlags,
  serveShard,
  type TableRow,
  WPIR,
  words,
} from "../measure.ts";

/** Just too long for a signed 32-bit offset. */
const SIZE = 2 ** 31 + 1;

export async function* memory(): AsyncGenerator<TableRow> {
  const folder = scratchFolder();
  const store = join(folder.path, "store");
  const { flags: probe, peak } = memoryProbe(folder.path);
  function bounded(command: string): TableRow {
    const used = peak();
    return {
      work: `peak memory of ${command}, 2 GiB + 1 B`,
      measured: `${used.toFixed(0)} MiB`,
      target: "< 300 MiB",
      met: used < 300,
    };
  }

  await node(...probe, WPIR, ...words(`encode -M 2 -N 5 -K 3 --file-size ${SIZE} --out`), store);
  yield bounded("encode");
  const servers = await Promise.all(
    times(5, (at) => serveShard(store, at + 1, 0, probe, words("--memory 0"))),
  );
  const flags = ["--out", join(folder.path, "file"), ...serverFlags(servers.map(({ url }) => url))];
  for (const command of ["get", "get --collude 2"]) {
    await node(...probe, WPIR, ...words(command), "file-2", ...flags);
    yield bounded(command);
  }
  await Promise.all(servers.map((server) => server.stop()));
  yield bounded("serve");

  const peaks: number[] = [];
  for (const retrievals of [20_000, 200_000]) {
    await node(
      ...probe,
      WPIR,
      ...words(
        `simulate -M 12 -N 3 -K 2 --file-size 64 --scheme mix --leakage 1 --seed 1 --retrievals ${retrievals} --out`,
      ),
      join(folder.path, "results"),
    );
    peaks.push(peak());
  }
  const [short, long] = peaks as [number, number];
  folder.remove();
  yield {
    work: "peak memory of simulate, 200,000 against 20,000",
    measured: `${long.toFixed(0)} MiB`,
    baseline: `${short.toFixed(0)} MiB`,
    ratio: long / short,
  };
}
