/**
 * `npm run figures` redraws docs/images: the paper's two figures of rate against leakage, the
 * charts of one simulation, and a screenshot of the live page, which needs Chromium. The curves are
 * exact and the simulation is seeded, so the charts change only when the results do.
 */

import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { curve } from "../library/library.ts";
import { runExperiment } from "../simulator/experiment.ts";
import { convergenceChart } from "../simulator/report/charts/convergence.ts";
import { runChart } from "../simulator/report/charts/run.ts";
import { launchChromium, openLive } from "./chromium.ts";

const [WIDTH, HEIGHT] = [490, 410];

/** Writes SVG charts into one image, two to a row. */
function save(name: string, panels: readonly string[]): void {
  const [width, height] = [2 * WIDTH, Math.ceil(panels.length / 2) * HEIGHT];
  const placed = panels.map(
    (panel, at) =>
      `<g transform="translate(${(at % 2) * WIDTH + 5} ${(at >> 1) * HEIGHT + 5})">${panel}</g>`,
  );
  const lines = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    `<rect width="${width}" height="${height}" fill="white"/>`,
    ...placed,
    "</svg>\n",
  ];
  writeFileSync(`docs/images/${name}.svg`, lines.join("\n"));
  console.log(`wrote docs/images/${name}.svg`);
}

const PAPER = ["--scheme", "zyqt,ztsl,olr"];
for (const [name, shape] of Object.entries({
  "figure-1": "-M 2,3,4,5 -N 3 -K 2",
  "figure-2": "-M 2,3 -N 5 -K 3",
})) {
  const words = ["curve", ...shape.split(" "), ...PAPER, "--out", `docs/images/${name}.svg`];
  execFileSync(process.execPath, ["dist/bin/wpir.js", ...words], { stdio: "inherit" });
}

const shape = { M: 3, N: 5, K: 3 };
const policies = [0, 0.3, 0.6, 0.9].map((leakageBits) => ({
  scheme: "pattern",
  budget: { kind: "leakageBits", amount: leakageBits } as const,
}));
const results = await runExperiment({ ...shape, retrievals: 10_000, seed: 1 }, policies);
if (!results.every(({ passed }) => passed)) throw new Error("the simulation failed its verdict");
const points = results.flatMap(({ phases }) => phases);
const { curves } = await curve({
  ...shape,
  scheme: ["zyqt", "ztsl", "olr", "pattern"],
  bound: true,
});
save("run", [runChart({ shape, curves, points }, ["pattern"]), convergenceChart(points[2]!)]);

const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1280, height: 640 } });
const live = await openLive(page);
await page.getByRole("button", { name: "Forward" }).click();
await page.getByText("The other file cancels").waitFor();
await page.screenshot({ path: "docs/images/live.png", animations: "disabled" });
console.log("wrote docs/images/live.png");
await Promise.all([browser.close(), live.stop()]);
