/**
 * The worker thread that runs the optimiser for the live page. It answers each job from solver.ts
 * with a recipe or with a curve of rate against leakage, as plain data.
 */

import { parentPort } from "node:worker_threads";
import { InputError, messageOf } from "../../shared/errors.ts";
import { Layout, PACKED } from "../../shared/formats/layout.ts";
import { onServers, settingFor } from "../../theory/strategy/setting.ts";
import { curveFor, plainRecipeFor } from "../engine/solving.ts";
import type { SolverJob, SolverReply } from "./solver.ts";

function solve({ scheme, M, K, code, sizes, asked, budget }: SolverJob): Promise<unknown> {
  const store = { M, N: code.N, K, field: code.field };
  const files = sizes && Array.from(sizes, (size) => ({ size }));
  const layout = files && new Layout({ ...store, version: PACKED, files });
  const setting = onServers(settingFor({ ...store, layout }, asked), code.points);
  return budget ? plainRecipeFor(scheme, setting, budget) : curveFor(scheme, setting);
}

parentPort!.on("message", async (job: SolverJob) => {
  const reply = (value: SolverReply): void => parentPort!.postMessage(value);
  try {
    reply({ id: job.id, result: await solve(job) });
  } catch (error) {
    reply({ id: job.id, error: messageOf(error), isInput: error instanceof InputError });
  }
});
