import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { DEFAULTS } from "../../shared/defaults.ts";
import { reconcile, shapeFrom } from "../../shared/given.ts";
import { capacity, showShape } from "../../shared/shape.ts";
import { showCount, showPercent } from "../../shared/text.ts";
import { normaliseLeakage } from "../../theory/optimiser/curve.ts";
import { strategyDocument } from "../../theory/optimiser/file.ts";
import { type Optimum, optimise } from "../../theory/optimiser/optimise.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { chooseScheme } from "../../theory/optimiser/size.ts";
import { writeOutput } from "../files.ts";
import { finish, type JsonFlag } from "../flags/common.ts";
import { addPolicyFlags, budgetsOf, type PolicyFlags, recipeOf } from "../flags/policy.ts";
import { addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { solverProgress } from "../progress.ts";
import { columns, report } from "../terminal.ts";

interface Flags extends ShapeFlags, PolicyFlags, JsonFlag {
  readonly out?: string;
}

async function findOptimum(flags: Flags): Promise<Optimum> {
  const recipe = recipeOf(flags);
  const shape = shapeFrom(reconcile(givenShape(flags), recipe?.shape ?? {}, "the strategy file"));
  if (recipe) return { recipe, strategy: realise(recipe) };
  const scheme = chooseScheme(flags.scheme?.[0] ?? DEFAULTS.scheme, shape);
  return optimise(scheme, shape, budgetsOf(flags)[0]!, solverProgress());
}

function summary({
  strategy: { scheme, shape, rate, leakageBits },
  certificate,
  programme,
}: Optimum): string[] {
  const change = capacity(shape) / rate - 1;
  const saving = `${showPercent(Math.abs(change))} ${change > 1e-9 ? "more" : "less"}`;
  const guessed = `${showPercent(2 ** leakageBits / shape.M)}, against ${showPercent(1 / shape.M)} by chance`;
  const rows = [
    [
      "rate",
      rate.toFixed(6),
      `${saving} download than at zero leakage (${capacity(shape).toFixed(6)})`,
    ],
    ["leakage", leakageBits.toFixed(6), `bits; a server guesses right ${guessed}`],
  ];
  if (certificate && programme) {
    const claim = certificate.of === "rate" ? "has a higher rate" : "leaks less";
    rows.push(
      [
        "bound",
        certificate.bound.toFixed(6),
        `no ${scheme} strategy ${claim}; the gap is ${certificate.gap.toExponential(1)}`,
      ],
      [
        "solved",
        "",
        `${showCount(programme.variables)} variables, ${showCount(programme.constraints)} constraints`,
      ],
    );
  }
  return [`${scheme} at (M, N, K) = ${showShape(shape)}`, ...columns("lrl", rows)];
}

async function run(flags: Flags): Promise<void> {
  // By default V8 starts recompiling much of HiGHS during a short solve, and exit waits for it.
  setFlagsFromString("--wasm-tiering-budget=50000000");
  const optimum = await findOptimum(flags);
  const { strategy, recipe, certificate, programme } = optimum;
  const { scheme, shape, rate, leakageBits } = strategy;
  if (flags.out !== undefined) {
    // Each list of numbers stays on one line.
    const text = JSON.stringify(strategyDocument(recipe, strategy), null, 2);
    writeOutput(flags.out, `${text.replace(/\[[\s\d,]+\]/g, (list) => list.replace(/\s/g, ""))}\n`);
  }
  const { M, N, K } = shape;
  const normalisedLeakage = normaliseLeakage(leakageBits, M);
  const document = {
    scheme,
    M,
    N,
    K,
    rate,
    leakageBits,
    normalisedLeakage,
    capacity: capacity(shape),
    certificate,
    programme,
  };
  report(flags.json, document, () => summary(optimum));
}

export function define(command: Command): void {
  addShapeFlags(command);
  addPolicyFlags(command);
  command.option("--out <file>", "save the strategy, for --strategy");
  finish(
    command,
    "optimize -M 3 -N 5 -K 3 --leakage 0.6",
    "optimize -M 4 -N 3 -K 2 --scheme olr --rate 0.6 --out olr.json",
  ).action(run);
}
