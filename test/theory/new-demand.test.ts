import { expect, test } from "vitest";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { DEMAND_KEYS, DEMANDS, settingFor } from "../../theory/strategy/setting.ts";

// Add two rows as a contributor would, before the code for strategy files reads the table.
DEMANDS.level = { flag: "--level", value: { name: "X", most: () => 9 }, none: 0, version: 4 };
DEMANDS.strict = { flag: "--strict", none: false, version: 4 };
DEMAND_KEYS.push("level", "strict");
for (const scheme of SCHEMES) scheme.keeps.push("level", "strict");
const { parseStrategyFile, strategyDocument } = await import("../../theory/optimiser/file.ts");
const { optimise } = await import("../../theory/optimiser/optimise.ts");

async function saved(scheme, demands) {
  const setting = settingFor({ M: 2, N: 3, K: 2 }, demands);
  const { recipe, strategy } = await optimise(scheme, setting, {
    kind: "leakageBits",
    amount: 0.3,
  });
  return JSON.stringify(strategyDocument(recipe, strategy));
}

test.each(SCHEMES)("a new demand is saved and read back under $name", async (scheme) => {
  const text = await saved(scheme, { level: 2, strict: true });
  expect(JSON.parse(text).version).toBe(4);
  expect(parseStrategyFile(Buffer.from(text)).setting).toMatchObject({ level: 2, strict: true });
});

test.each(SCHEMES)(
  "a new demand that asks for nothing changes no file of $name",
  async (scheme) => {
    expect(await saved(scheme, { level: 0, strict: false })).toBe(await saved(scheme, {}));
  },
);
