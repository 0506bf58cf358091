/**
 * Retrievals a second in `wpir simulate` on small files, where HTTP is most of the work. The
 * baseline makes as many requests, with answers of the same mean size, on the HTTP libraries alone
 * (Fastify and undici). Both sides start new processes for each run, so neither is warmed up.
 */
import { times } from "../../shared/numbers.ts";
import { showCount } from "../../shared/text.ts";
import { medians, node, script, startServer, type TableRow, WPIR, words } from "../measure.ts";

const ROUNDS = 40_000;
const CONCURRENCY = 32;

export async function* throughput(): AsyncGenerator<TableRow> {
  let answerBytes = 0;
  async function simulate(): Promise<number> {
    const flags = `-M 3 -N 3 -K 2 --file-size 1KiB --retrievals ${ROUNDS} --concurrency ${CONCURRENCY}`;
    const { measured } = JSON.parse(
      (await node(WPIR, ...words(`simulate ${flags} --seed 1 --json`))).stdout,
    );
    answerBytes = Math.round(measured.answerBytes / ROUNDS / 3);
    return ROUNDS / measured.seconds;
  }
  async function bare(): Promise<number> {
    const servers = await Promise.all(
      times(3, () => startServer(script("baselines/bare-fastify.js"), [String(answerBytes)])),
    );
    const { stdout } = await node(
      script("baselines/bare-undici.js"),
      ROUNDS,
      CONCURRENCY,
      ...servers.map(({ url }) => url),
    );
    await Promise.all(servers.map((server) => server.stop()));
    return ROUNDS / Number(stdout);
  }
  const [ours, baseline] = await medians(5, simulate, bare);
  const show = (rate: number): string => `${showCount(Math.round(rate))}/s`;
  const ratio = ours / baseline;
  yield {
    work: "simulate, 1 KiB files, (3, 3, 2)",
    measured: show(ours),
    baseline: show(baseline),
    ratio,
    target: "≥ 0.75",
    met: ratio >= 0.75,
  };
}
