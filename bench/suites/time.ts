/**
 * Checks the prediction of how long a retrieval takes, against the mean that `simulate --link`
 * measures on an emulated network line. The prediction has three terms: the round trip, the upload
 * and the download. In each case here, a different one is the largest.
 */
import { showSeconds } from "../../shared/text.ts";
import { node, seconds, type TableRow, underTime, WPIR, words } from "../measure.ts";

const CASES = {
  "the round trip": "-M 8 --file-size 1k --link 3g --retrievals 200",
  "the upload": "-M 20000 --file-size 64 --link dsl --retrievals 40",
  "the download": "-M 8 --file-size 256k --link cable --retrievals 60",
};

export async function* time(): AsyncGenerator<TableRow> {
  for (const [term, flags] of Object.entries(CASES)) {
    let stdout = "";
    const whole = await seconds(async () => {
      ({ stdout } = await node(WPIR, ...words(`simulate ${flags} --seed 1 --json`)));
    });
    const { measuredSeconds, predictedSeconds } = JSON.parse(stdout).time;
    const ratio = measuredSeconds / predictedSeconds;
    yield {
      work: `seconds against their prediction, bound by ${term}`,
      measured: showSeconds(measuredSeconds),
      baseline: showSeconds(predictedSeconds),
      ratio,
      target: "0.85 to 1.15",
      met: Math.abs(ratio - 1) <= 0.15,
    };
    if (flags.includes("3g")) yield underTime("that run of 200 retrievals on 3g", whole, 60);
  }
}
