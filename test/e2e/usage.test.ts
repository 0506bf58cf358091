/** Bad input, help, and the commands that need no server. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readJson, tempFolder } from "../support/files.ts";
import { startWpir, succeeded, wpir, wpirJson } from "../support/processes.ts";

test.each([
  ["simulate -N 3 -K 4", /K must not exceed N/],
  ["simulate -N 8 --field 7", /at least 8 elements, got 7/],
  ["encode --field 6 --out x", /256 or a prime/],
  ["encode -N 257 --out x", /at least 257 elements, got 256; try --field 257/],
  ["encode -M 200001 --out x", /1 to 200,000/],
  ["encode nowhere --out x", /"nowhere" does not exist/],
  ["encode . --out x", /holds no files/],
  ["optimize --leakage 1 --rate 0.5", /cannot be used with/],
  ["optimize --leakage 1 --leakage 2", /only once/],
  ["optimize --leakage 0,5", /a point and not a comma/],
  ["optimize --leakage -1", /0 or more/],
  ["optimize --scheme ztsl --rate 0.9", /highest is 0.750000/],
  ["optimize --scheme zyqt -M 50 --leakage 1", /too large.*mix/],
  ["optimize --strategy nowhere.json", /does not exist/],
  ["curve --out curves.png", /\.csv, \.json or \.svg/],
  ["simulate --leakage 0,5", /5 is above log2 M.*decimal with a point/],
  ["simulate --scheme zyqt --exhaustive", /648,000 retrievals/],
  ["simulate --scheme xyz", /unknown scheme/],
  ["simulate --kill 9@5", /1 to 5, got 9/],
  ["simulate --want file-9", /did you mean "file-1"/],
  ["simulate -N 65", /at most 64 servers/],
  ["get a --out a", /no servers given/],
  ["serve . --tls-cert x", /go together/],
  ["simulte", /did you mean simulate/],
])("wpir %s exits 2 with one line", async (line, message) => {
  const { code, stdout, stderr } = await startWpir(line.split(" "), { cwd: tempFolder() }).done;
  expect([code, stdout, stderr]).toEqual([2, "", expect.stringMatching(/^wpir: [^\n]+\n$/)]);
  expect(stderr).toMatch(message);
});

test("every --help has an example", async () => {
  const commands = [
    ...succeeded(await wpir`--help`).stdout.matchAll(/^ {2}(?!help|wpir)([a-z]+)[ |]/gm),
  ].map((match) => match[1]);
  expect(commands).toHaveLength(12);
  for (const command of ["", ...commands, "deploy compose", "deploy kubernetes"]) {
    const { stdout } = succeeded(await wpir`${command.split(" ").filter(Boolean)} --help`);
    expect(stdout).toMatch(new RegExp(`\\nExamples?:\\n  wpir ${command}`));
  }
});

test("--help groups the commands by what a user is doing", async () => {
  const { stdout } = succeeded(await wpir`--help`);
  expect(stdout).toMatch(
    /^Fetch files and rows:\n {2}list .*\n {2}get .*\n {2}lookup .*\n\nPublish files:\n {2}encode /m,
  );
  expect(stdout).toMatch(/^Weigh privacy against cost:\n {2}optimize/m);
});

test("optimize says that its chance of a right guess is for equally popular files", async () => {
  expect(succeeded(await wpir`optimize -M 1184 --scheme mix --leakage 1`).stdout).toMatch(
    /right 1 in 592, .*\n +if all files are equally popular; for any popularity, at most 2.00× /,
  );
});

test("optimize saves a strategy that loads again, for its own shape only", async () => {
  const file = join(tempFolder(), "new/strategy.json");
  const solved = await wpirJson`optimize -M 3 -N 5 -K 3 --leakage 0.951 --out ${file}`;
  expect(solved).toMatchObject({
    scheme: "pattern",
    M: 3,
    N: 5,
    K: 3,
    rate: expect.closeTo(0.8297, 3),
    leakageBits: expect.closeTo(0.951, 6),
  });
  expect(solved.certificate.gap).toBeLessThan(1e-8);
  expect((await wpirJson`optimize --strategy ${file}`).rate).toBeCloseTo(solved.rate, 12);
  expect(await wpir`simulate --strategy ${file} -M 4`).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/has M = 3, but M = 4/),
  });
  const strategies = [{ probability: 1, strategy: [0, 0] }];
  writeFileSync(file, JSON.stringify({ version: 1, scheme: "ztsl", M: 2, N: 3, K: 2, strategies }));
  expect((await wpir`optimise --strategy ${file}`).stdout).toMatch(
    /0\.500000 +20\.0% more download/,
  );
  writeFileSync(file, "{");
  expect(await wpir`optimize --strategy ${file}`).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/not valid JSON/),
  });
});

test("curve gives the same corners as a table, JSON and CSV, and draws them", async () => {
  const folder = tempFolder();
  const flags = ["-M", 2, "-N", 3, "-K", 1, "--scheme", "olr,MIX"];
  const [table] = (
    await Promise.all([
      wpir`curve ${flags}`,
      ...["json", "csv", "svg"].map(
        (type) => wpir`curve ${flags} --out ${join(folder, `c.${type}`)}`,
      ),
    ])
  ).map(succeeded);
  const last = readJson(folder, "c.json").curves[1].corners[1];
  expect(last).toEqual({
    leakageBits: expect.closeTo(Math.log2(4 / 3), 9),
    normalisedLeakage: last.leakageBits,
    rate: 1,
  });
  expect(table.stdout).toMatch(/mix +0\.415037 +0\.415037 +1\.000000\n$/);
  expect(readFileSync(join(folder, "c.csv"), "utf8")).toContain(
    `mix,2,3,1,${last.leakageBits},${last.leakageBits},1\n`,
  );
  expect(readFileSync(join(folder, "c.svg"), "utf8")).toMatch(/^<svg[^>]* xmlns=.*>olr<.*>mix</s);
});
