/** `npm run bench [-- SUITE… --baseline COMMIT]` prints a Markdown table. It exits 1 if a target is missed. */

import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { trapSignals } from "../cli/signals.ts";
import { showBytes } from "../shared/text.ts";
import { cleanUpNow } from "../system/cleanup.ts";
import { type Suite, scratchFolder } from "./measure.ts";
import { answer } from "./suites/answer.ts";
import { folder } from "./suites/folder.ts";
import { get } from "./suites/get.ts";
import { kernel } from "./suites/kernel.ts";
import { lists } from "./suites/lists.ts";
import { live } from "./suites/live.ts";
import { memory } from "./suites/memory.ts";
import { optimiser } from "./suites/optimiser.ts";
import { proof } from "./suites/proof.ts";
import { scaling } from "./suites/scaling.ts";
import { RELEASED, simulate } from "./suites/simulate.ts";
import { throughput } from "./suites/throughput.ts";
import { time } from "./suites/time.ts";

const SUITES = new Map<string, Suite>(
  Object.entries({
    get,
    throughput,
    simulate,
    kernel,
    answer,
    memory,
    scaling,
    folder,
    lists,
    optimiser,
    proof,
    time,
    live,
  }),
);

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { baseline: { type: "string", default: RELEASED } },
});
const names = positionals.length > 0 ? positionals : [...SUITES.keys()];
if (!names.every((name) => SUITES.has(name))) {
  console.error(`the suites are ${[...SUITES.keys()].join(", ")}`);
  process.exit(2);
}

// Node reads this file at every start. That would pad both sides of a ratio, and flatter it.
delete process.env.NODE_EXTRA_CA_CERTS;
trapSignals();
const cache = scratchFolder();
process.env.XDG_CACHE_HOME = cache.path;
process.on("exit", cache.remove);
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${showBytes(totalmem())}, Node ${process.version}\n`,
);
console.log(
  "| work | measured | baseline | ratio | target | |\n| --- | --- | --- | --- | --- | --- |",
);
try {
  for (const name of names) {
    for await (const { work, measured, baseline, ratio, target, met } of SUITES.get(name)!(
      values.baseline,
    )) {
      const verdict = met === undefined ? "" : met ? "met" : "**missed**";
      console.log(
        `| ${[work, measured, baseline, ratio?.toFixed(2), target, verdict].join(" | ")} |`,
      );
      if (met === false) process.exitCode = 1;
    }
  }
} catch (error) {
  console.error(error);
  await cleanUpNow();
  process.exit(1);
}
