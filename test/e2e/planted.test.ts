/** Faults that are planted in the product's own code, outside the sampler, turn the verdict to No. */
import { describe, expect, test } from "vitest";
import { runPlanted, wpirPlanted } from "../support/planted.ts";

const optimiser = (change) => [
  "theory/optimiser/choose",
  "const budget = normaliseBudget(given);",
  `let budget = normaliseBudget(given); ${change};`,
];
const SPENDS_THREE = optimiser("budget = { ...budget, amount: 3 }");
const FORGETS_REPEATS = optimiser("setting = { ...setting, repeatable: false }");
const STANDS_ALONE = [
  "theory/strategy/split",
  "export function crowdIn(split, file) {",
  "export function crowdIn(split, file) { if (file === 777) return { first: file, count: 1, isAlone: true };",
];
const restart = (before, after) => ["client/retrieval/retrieve", before, after];

async function expectNo(fault, flags, check, reason) {
  const { code, stdout, stderr } = await wpirPlanted(fault, `simulate ${flags} --seed 1 --json`);
  expect(code, stderr).toBe(1);
  const { findings, checks } = JSON.parse(stdout);
  expect(findings.find(({ name }) => name === "privacy").answer).toBe("no");
  expect(checks).toContainEqual(
    expect.objectContaining({
      name: check,
      status: "failed",
      detail: expect.stringMatching(reason),
    }),
  );
}

describe("simulate says No to", () => {
  const SMALL = "-M 8 -N 3 -K 2 --retrievals 20";
  const KILLED = "-M 8 -N 4 -K 2 --retrievals 20 --kill 2@5";

  test("an optimiser that spends 3 bits under --leakage 1", () =>
    expectNo(SPENDS_THREE, `${SMALL} --leakage 1`, "budget", /over --leakage 1$/));

  test("an optimiser that spends 3 bits over repeats under --repeatable", () =>
    expectNo(FORGETS_REPEATS, `${SMALL} --leakage 1 --repeatable`, "budget", /leak 3\.0+ bits/));

  test("a planner that raises the budget once a server is down", () =>
    expectNo(
      ["client/retrieval/planner", "amount: figures[kind]", "amount: figures[kind] + 0.2"],
      `${KILLED} --rate 0.6`,
      "budget",
      /^with 1 server down, maximal leakage/,
    ));

  test("a crowdIn that makes one file of a thousand stand alone", () =>
    expectNo(
      STANDS_ALONE,
      "-M 1000 -N 3 -K 2 --retrievals 20 --leakage 4 --smallest-crowd 50",
      "informed",
      /file 777 is hidden among 1 file/,
    ));

  test("an encoder that picks its route by `picks`", () =>
    expectNo(
      [
        "shared/formats/diagonal",
        "const known =",
        "if (picks[0] > picks[1]) return undefined; const known =",
      ],
      SMALL,
      "wire",
      /the route of server \d's request/,
    ));

  test("a client that draws again when it does not like its queries", () =>
    expectNo(
      [
        "protocol/steps",
        "const queries = drawQueries(",
        "if (wanted === 3) drawQueries(plan, 3, random); const queries = drawQueries(",
      ],
      SMALL,
      "wire",
      /not sent the query that the strategy draws/,
    ));

  test("a restart whose range is the wanted file", () =>
    expectNo(
      restart(
        "const crowd = crowds.get(place);",
        "const crowd = { first: files[place], count: 1 };",
      ),
      KILLED,
      "restarts",
      /about 1 file from file \d, and not about the 8 files/,
    ));

  test("a witness round whose cover is fixed by the wanted file", () =>
    expectNo(
      restart(
        "fetchesFor(cluster, planner, plan, random, options.maxDownload)",
        "fetchesFor(cluster, planner, plan, plan.witness ? { int: (bound) => files[0] % bound, pick: () => 0 } : random, options.maxDownload)",
      ),
      "-M 8 -N 4 -K 2 --retrievals 20 --corrupt 2",
      "restarts",
      /did not send server \d the query that it draws/,
    ));

  test("a restart that is planned for one server, under --collude", () =>
    expectNo(
      [
        "client/retrieval/planner",
        "const rules = this.successor.rulesFor(setting);",
        "const rules = this.successor.rulesFor({ ...setting, collude: 1 });",
      ],
      "-M 8 -N 5 -K 2 --collude 2 --retrievals 20 --kill 2@5",
      "restarts",
      /do not hide the file/,
    ));
});

describe("optimize --prove exits 1 on", () => {
  test.each([
    ["an overspent budget", SPENDS_THREE, "-M 100 --leakage 1", /over --leakage 1/],
    ["forgotten repeats", FORGETS_REPEATS, "-M 100 --leakage 1 --repeatable", /--repeatable is/],
    ["a wrong crowdIn", STANDS_ALONE, "-M 1000 --leakage 4 --smallest-crowd 50", /file 777/],
    [
      "an overspent budget that has no proof",
      optimiser("budget = { ...budget, amount: 1 }"),
      "-M 5 -N 9 -K 8 --scheme pattern --leakage 0.9",
      /claimed to be 1\.0/,
    ],
  ])("%s", async (_, fault, flags, reason) => {
    const { code, stdout, stderr } = await wpirPlanted(fault, `optimize ${flags} --prove`);
    expect(code, stderr).toBe(1);
    expect(stdout).toMatch(/FAILED/);
    expect(stdout.replace(/\s+/g, " ")).toMatch(reason);
  });
});

test("the library holds a strategy to the budget that optimise was given", async () => {
  const script = `
    const { audit, optimise, simulate } = await import("./dist/index.js");
    const strategy = await optimise({ M: 200, N: 3, K: 2, leakageBits: 1 });
    const { findings } = await simulate({ strategy, retrievals: 5, seed: 1 });
    console.log((await audit(strategy)).passed, findings[2].answer);`;
  const { stdout, stderr } = await runPlanted(SPENDS_THREE, ["-e", `(async () => {${script}})()`]);
  expect(stdout, stderr).toBe("false no\n");
});

test("simulate says No to a client that drops the last row of a bucket", async () => {
  const fault = ["shared/formats/bucket", "return rows;", "return rows.slice(0, -1);"];
  const line = "simulate --rows 20 --buckets 8 -N 3 -K 2 --retrievals 40 --seed 1 --json";
  const { code, stdout, stderr } = await wpirPlanted(fault, line);
  expect(code, stderr).toBe(1);
  expect(JSON.parse(stdout).findings[0]).toMatchObject({
    answer: "no",
    reason: expect.stringMatching(/found 0 rows, and the input has 1/),
  });
});
