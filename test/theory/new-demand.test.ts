import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { SCHEMES } from "../../theory/schemes/index.ts";

// Adds two rows as a contributor would, before the code for strategy files reads the table. It runs
// in a process of its own, because other test files share this one's modules.
const PROGRAM = `
  import { SCHEMES } from "./dist/theory/schemes/index.js";
  import { DEMAND_KEYS, DEMANDS, settingFor } from "./dist/theory/strategy/setting.js";
  DEMANDS.level = { flag: "--level", value: { name: "X", most: () => 9 }, none: 0, version: 4 };
  DEMANDS.strict = { flag: "--strict", none: false, version: 4 };
  DEMAND_KEYS.push("level", "strict");
  for (const scheme of SCHEMES) scheme.keeps.push("level", "strict");
  const { parseStrategyFile, strategyDocument } = await import("./dist/theory/optimiser/file.js");
  const { optimise } = await import("./dist/theory/optimiser/optimise.js");
  async function saved(scheme, demands) {
    const setting = settingFor({ M: 2, N: 3, K: 2 }, demands);
    const { recipe, strategy } = await optimise(scheme, setting, { kind: "leakageBits", amount: 0.3 });
    return JSON.stringify(strategyDocument(recipe, strategy));
  }
  const results = {};
  for (const scheme of SCHEMES) {
    const text = await saved(scheme, { level: 2, strict: true });
    const { level, strict } = parseStrategyFile(Buffer.from(text)).setting;
    results[scheme.name] = {
      read: { version: JSON.parse(text).version, level, strict },
      unused: await saved(scheme, { level: 0, strict: false }),
      absent: await saved(scheme, {}),
    };
  }
  console.log(JSON.stringify(results));
`;

test("a new demand is saved and read back in every scheme, and changes no file that does not use it", () => {
  const results = JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", PROGRAM]),
  );
  for (const { name } of SCHEMES) {
    expect(results[name].read, name).toEqual({ version: 4, level: 2, strict: true });
    expect(results[name].unused, name).toBe(results[name].absent);
  }
});
