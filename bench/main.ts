/**
 * `npm run bench [-- SUITE… --baseline COMMIT]` runs the named suites, or all of them, and prints
 * their figures as a Markdown table for docs/performance.md. It exits 1 if a target is missed.
 * `--baseline` names a commit for the `get` and `simulate` suites to time this one against.
 */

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
import { lookup } from "./suites/lookup.ts";
import { memory } from "./suites/memory.ts";
import { optimiser } from "./suites/optimiser.ts";
import { proof } from "./suites/proof.ts";
import { scaling } from "./suites/scaling.ts";
import { simulate } from "./suites/simulate.ts";
import { table } from "./suites/table.ts";
import { tableAnswer } from "./suites/table-answer.ts";
import { throughput } from "./suites/throughput.ts";
import { time } from "./suites/time.ts";

const SUITES = new Map<string, Suite>(
  Object.entries({
    get,
    throughput,
    simulate,
    kernel,
    answer,
    "table-answer": tableAnswer,
    memory,
    scaling,
    folder,
    lists,
    table,
    lookup,
    optimiser,
    proof,
    time,
    live,
  }),
);

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { baseline: { type: "string" } },
});
const names = positionals.length > 0 ? positionals : [...SUITES.keys()];
if (!names.every((name) => SUITES.has(name))) {
  console.error(`the suites are ${[...SUITES.keys()].join(", ")}`);
  process.exit(2);
}

// Node reads the certificates in this file at every start. That would add the same time to both
// sides of a ratio, and so bring the ratio nearer to 1 than it is.
delete process.env.NODE_EXTRA_CA_CERTS;
trapSignals();
// An empty cache of manifests, so that the benchmark neither uses nor fills the user's own.
const cache = scratchFolder();
process.env.XDG_CACHE_HOME = cache.path;
process.on("exit", cache.remove);
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${showBytes(totalmem())}, Node ${process.version}\n`,
);
console.log("| work | measured | target |\n| --- | --- | --- |");
try {
  for (const name of names) {
    for await (const { work, measured, baseline, ratio, target, met } of SUITES.get(name)!(
      values.baseline,
    )) {
      const against = baseline ? ` / ${baseline}` : "";
      const figure = `${measured}${against}${ratio === undefined ? "" : ` = ${ratio.toFixed(2)}`}`;
      console.log(
        `| ${work} | ${figure} | ${target ?? ""}${met === false ? ", **missed**" : ""} |`,
      );
      if (met === false) process.exitCode = 1;
    }
  }
} catch (error) {
  console.error(error);
  await cleanUpNow();
  process.exit(1);
}
