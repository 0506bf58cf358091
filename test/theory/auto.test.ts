import { describe, expect, onTestFinished, test } from "vitest";
import { candidatesFor, provableFor, schemesFor } from "../../theory/schemes/auto.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import { DEMAND_KEYS, DEMANDS, settingFor } from "../../theory/strategy/setting.ts";

const STORE = { M: 3, N: 5, K: 3 };
const names = (schemes) => schemes.map(({ name }) => name);

/** Adds the demand --trial for one test, kept by these schemes, and gives a setting that makes it. */
function demanding(keepers, others = {}) {
  DEMANDS.trial = { flag: "--trial", help: "", none: false, lack: "is untried", version: 3 };
  const lists = [DEMAND_KEYS, ...keepers.map((name) => schemeNamed(name).keeps)];
  for (const list of lists) list.push("trial");
  onTestFinished(() => {
    for (const list of lists) list.pop();
    delete DEMANDS.trial;
  });
  return settingFor(STORE, { trial: true, ...others });
}

const refusal = (reason, advice) =>
  expect.objectContaining({ reason, message: advice ? `${reason}; ${advice}` : reason });

describe("a new row in the table of demands", () => {
  test.each(["zyqt", "mix", "pattern", "diagonal", "star"])("that only %s keeps", (name) => {
    const setting = demanding([name]);
    for (const needsNoLeakage of [false, true])
      expect(names(candidatesFor("auto", setting, "leakageBits", needsNoLeakage))).toEqual([name]);
    expect(names(schemesFor(setting))).toEqual([name]);
    expect(provableFor("auto", schemeNamed(name), setting)).toBeUndefined();
    expect(() => candidatesFor("olr", setting)).toThrow(
      refusal("olr is untried, so it cannot keep --trial", `use --scheme ${name}`),
    );
  });

  test("gets a scheme that also takes the budget's measure", () => {
    expect(names(candidatesFor("auto", demanding(["mix", "thin"]), "epsilon"))).toEqual(["thin"]);
  });

  test("that no scheme keeps is refused", () => {
    const setting = demanding([]);
    expect(schemesFor(setting)).toEqual([]);
    expect(() => candidatesFor("auto", setting)).toThrow(
      refusal("no scheme can keep --trial", "leave it out"),
    );
    expect(() => candidatesFor("mix", setting)).toThrow(
      refusal("mix is untried, so it cannot keep --trial"),
    );
  });

  test("that no scheme keeps together with another is refused", () => {
    expect(() => candidatesFor("auto", demanding(["mix"], { collude: 2 }))).toThrow(
      refusal("no scheme can keep --collude together with --trial", "leave one of them out"),
    );
  });
});

test("star's refusals keep their advice apart from their reason", () => {
  const { rulesFor } = schemeNamed("star");
  expect(() => rulesFor(settingFor(STORE, { collude: 3 }))).toThrow(
    refusal(
      "star with --collude 3 and --spare 0 needs N ≥ K + T + S = 6 servers, got N = 5",
      "here --collude and --spare can add up to 2",
    ),
  );
  expect(() => rulesFor(settingFor({ ...STORE, field: 5 }))).toThrow(
    expect.objectContaining({ reason: "star needs a field of at least 8 elements here, got 5" }),
  );
});
