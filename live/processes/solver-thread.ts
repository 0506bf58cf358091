/**
 * The worker thread that runs the optimiser for the live page. It answers each job from solver.ts
 * with a recipe or with a curve of rate against leakage, as plain data.
 */

import { parentPort, workerData } from "node:worker_threads";
import { InputError, messageOf } from "../../shared/errors.ts";
import { Layout } from "../../shared/formats/layout.ts";
import { largest, times } from "../../shared/numbers.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { rateAt, traceCurve } from "../../theory/optimiser/curve.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { onServers, type Setting, settingFor } from "../../theory/strategy/setting.ts";
import type { PlainRecipe, SolverJob, SolverReply, StoreData } from "./solver.ts";

/**
 * The curve is drawn as this many straight pieces, which looks smooth at the size of the page's
 * chart.
 */
const CURVE_STEPS = 48;

const store: StoreData = workerData;
const layout = new Layout(store);

/**
 * The best recipe within the budget, without the members that hold functions and so cannot be sent.
 */
async function recipeFor({ scheme, budget }: SolverJob, setting: Setting): Promise<PlainRecipe> {
  const { recipe } = await choose(scheme, setting, budget!);
  const { setting: _, orbits, ...rest } = recipe;
  return { ...rest, scheme: recipe.scheme.name, orbits: orbits?.support };
}

/**
 * Points [bits, rate] at even steps from no leakage to log2 M bits, at which the server may learn
 * the file. Each has the best rate of the candidate schemes. A tolerance of 0.001 is less than a
 * pixel of the chart.
 */
async function curveFor({ scheme }: SolverJob, setting: Setting): Promise<[number, number][]> {
  const traced = candidatesFor(scheme, setting).map((one) =>
    traceCurve(one, setting, { tolerance: 1e-3 }),
  );
  const curves = await Promise.all(traced);
  return times(CURVE_STEPS + 1, (step) => {
    const bits = (Math.log2(setting.M) * step) / CURVE_STEPS;
    return [bits, largest(curves.map((curve) => rateAt(curve, bits)))];
  });
}

parentPort!.on("message", async (job: SolverJob) => {
  const reply = (value: SolverReply): void => parentPort!.postMessage(value);
  try {
    const setting = onServers(settingFor({ ...store, layout }, job.asked), job.points);
    reply({ id: job.id, result: await (job.budget ? recipeFor : curveFor)(job, setting) });
  } catch (error) {
    reply({ id: job.id, error: messageOf(error), isInput: error instanceof InputError });
  }
});
