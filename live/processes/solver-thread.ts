/** Runs in a worker, so that a long solve never holds up the page. solver.ts is its other end. */

import { parentPort, workerData } from "node:worker_threads";
import { InputError, messageOf } from "../../shared/errors.ts";
import { Layout } from "../../shared/formats/layout.ts";
import { largest, times } from "../../shared/numbers.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { rateAt, traceCurve } from "../../theory/optimiser/curve.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { onServers, type Setting, settingFor } from "../../theory/strategy/setting.ts";
import type { PlainRecipe, SolverJob, SolverReply, StoreData } from "./solver.ts";

const CURVE_STEPS = 48;

const store: StoreData = workerData;
const layout = new Layout(store);

async function recipeFor({ scheme, budget }: SolverJob, setting: Setting): Promise<PlainRecipe> {
  const { recipe } = await choose(scheme, setting, budget!);
  const { setting: _, orbits, ...rest } = recipe;
  return { ...rest, scheme: recipe.scheme.name, orbits: orbits?.support };
}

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
