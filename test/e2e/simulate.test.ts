import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sum } from "../../shared/numbers.ts";
import { readJson, tempFolder, writeFiles } from "../support/files.ts";
import {
  args,
  start,
  startWpir,
  succeeded,
  until,
  WPIR,
  wpir,
  wpirJson,
} from "../support/processes.ts";
import { filesOf, SAMPLE } from "../support/stores.ts";

const SMALL = args`-N 3 -K 2 --file-size 300 --seed 1`;

test("a folder: the contract's JSON, and a results folder whose command repeats the run", async () => {
  const root = tempFolder();
  const out = join(root, "results");
  const result =
    await wpirJson`simulate ${writeFiles(join(root, "in"), SAMPLE)} -N 3 -K 2 --rate 0.6 --retrievals 20 --out ${out}`;
  const number = expect.any(Number);
  expect(result).toMatchObject({
    scheme: "pattern",
    M: 3,
    N: 3,
    K: 2,
    retrievals: 20,
    failures: 0,
    passed: true,
    expected: { rate: expect.closeTo(0.6, 6), leakageBits: number },
    measured: {
      rate: (20 * 3000) / result.measured.answerBytes,
      wireBytes: number,
      uploadBytes: number,
    },
    servers: [1, 2, 3].map((index) => ({ index, queries: 20, answerBytes: number })),
  });
  expect(sum(result.servers.map(({ reported }) => reported.answerBytes))).toBe(
    result.measured.answerBytes,
  );
  const again = JSON.parse(
    succeeded(await startWpir(readJson(out, "run.json").command.split(" ").slice(1)).done).stdout,
  );
  expect(again.servers).toEqual(result.servers);
});

test("the summary fits one screen, and a pipe gets no progress bar", async () => {
  const { stdout, stderr } = succeeded(
    await wpir`simulate --leakage 0.6 --seed 1 --retrievals 100 --delay 2@30ms`,
  );
  const lines = stdout.trimEnd().split("\n");
  expect([stderr, lines.length <= 24, lines.filter((line) => line.length > 80)]).toEqual([
    "",
    true,
    [],
  ]);
  expect(stdout).toMatch(/^pattern +0\.6551 +0\.6\d+ .*^PASSED/ms);
  expect(Number(/p50 ([\d.]+) ms/.exec(stdout)[1])).toBeGreaterThanOrEqual(29);
});

test("a terminal gets a progress bar, which is cleared before the summary", async ({ skip }) => {
  skip(spawnSync("script", ["--version"]).status !== 0, "needs util-linux's script");
  // The delay outlasts the quiet start, in which there is no bar.
  const words = args`simulate ${SMALL} --retrievals 10 --concurrency 1 --delay 1@100ms`;
  const command = `"$NODE" "$WPIR" ${words.join(" ")}`;
  const env = { NODE: process.execPath, WPIR, SHELL: "/bin/sh" };
  const { stdout } = succeeded(await start("script", ["-qec", command, "/dev/null"], { env }).done);
  const [drawn, after] = stdout.split("\u001b[2K").slice(-2);
  expect(drawn).toMatch(/retrieving █+░+ \d+%/);
  expect(after).toMatch(/PASSED/);
  expect(after).not.toMatch(/retrieving/);
});

test("a sweep runs each scheme at each budget on one cluster", async () => {
  const out = tempFolder();
  const { passed, runs } =
    await wpirJson`simulate ${SMALL} --scheme olr,Pattern --leakage 0,0.3 --retrievals 20 --out ${out}`;
  expect(
    runs.map(({ scheme, expected }) => `${scheme} ${expected.leakageBits.toFixed(1)}`),
  ).toEqual(["olr 0.0", "olr 0.3", "pattern 0.0", "pattern 0.3"]);
  expect([passed, sum(runs.map(({ falseAlarmRate }) => falseAlarmRate))]).toEqual([true, 1e-3]);
  expect(readFileSync(join(out, "phases.csv"), "utf8").trim().split("\n")).toHaveLength(5);
});

test("a thousand files", async () => {
  const result =
    await wpirJson`simulate -M 1000 -N 6 -K 4 --leakage 6 --file-size 64 --retrievals 100 --seed 1`;
  expect(result).toMatchObject({
    scheme: "diagonal",
    passed: true,
    failures: 0,
    expected: { leakageBits: expect.closeTo(6, 9) },
  });
});

test.each([
  ["-M 4 -N 5 -K 3"],
  ["-M 10 -N 3 -K 2"],
  ["-N 9 -K 3 --collude 2"],
  ["--packed -N 3 -K 2", filesOf([9000, 4000, 700, 650, 300, 41, 40, 7, 1, 0])],
])("%s is proved private by its parts, at zero leakage and above", async (flags, files) => {
  const input = files ? [writeFiles(join(tempFolder(), "in"), files)] : args`--file-size 60`;
  const { passed, runs } =
    await wpirJson`simulate ${input} ${flags.split(" ")} --leakage 0,0.6 --retrievals 10 --seed 1`;
  expect(passed).toBe(true);
  expect(runs).toMatchObject(
    [0, 0.6].map((bits) => ({
      phases: [{ audit: { method: "parts", passed: true, leakageBits: expect.closeTo(bits, 6) } }],
      findings: [
        {},
        {},
        { name: "privacy", answer: "yes", reason: expect.stringMatching(/^The proof by parts/) },
      ],
    })),
  );
});

describe("faults", () => {
  test("each phase is held to its own theory, down to whole crowds", async () => {
    const out = tempFolder();
    const result =
      await wpirJson`simulate -N 4 -K 2 --file-size 300 --seed 1 --leakage 0.4 --retrievals 303 --kill 4@101 --kill 1@202 --out ${out}`;
    expect(result).toMatchObject({ passed: true, failures: 0, restarted: 2 });
    expect(result.phases.map(({ servers, retrievals }) => [servers, retrievals])).toEqual([
      [[1, 2, 3, 4], 101],
      [[1, 2, 3], 100],
      [[2, 3], 100],
    ]);
    expect(result.phases.map(({ expected }) => expected.leakageBits.toFixed(2))).toEqual([
      "0.40",
      "0.40",
      "0.40",
    ]);
    expect(result.phases[2].scheme).toBe("crowds");
    expect(readFileSync(join(out, "report.html"), "utf8")).toMatch(/Phase 3: servers 2, 3/);
  });

  test("a corrupt server is caught and dropped, or fails the run under --no-restart", async () => {
    const flags = args`simulate -N 4 -K 2 --file-size 300 --seed 1 --retrievals 40 --corrupt 3 --json`;
    const [caught, failed] = await Promise.all([wpir`${flags}`, wpir`${flags} --no-restart`]);
    expect(JSON.parse(succeeded(caught).stdout).phases.at(-1).servers).toEqual([1, 2, 4]);
    expect(caught.stderr).toMatch(/server 3 .* sent wrong data/);
    expect([failed.code, JSON.parse(failed.stdout).passed]).toEqual([1, false]);
  });
});

describe("nothing outlives it", () => {
  /** Process ids with their parents and states. A zombie has ended. */
  function living() {
    const listing = existsSync("/proc/self")
      ? readdirSync("/proc")
          .filter((name) => /^\d+$/.test(name))
          .map((pid) => {
            try {
              const [state, parent] = readFileSync(`/proc/${pid}/stat`, "utf8")
                .split(") ")
                .at(-1)
                .split(" ");
              return `${pid} ${parent} ${state}`;
            } catch {
              return "0 0 Z";
            }
          })
      : `${execFileSync("ps", ["-A", "-o", "pid=,ppid=,state="])}`.trim().split("\n");
    const rows = listing
      .map((line) => line.trim().split(/\s+/))
      .filter(([, , state]) => !state.startsWith("Z"));
    return rows.map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
  }

  test.each([
    ["SIGINT", "while its servers start"],
    ["SIGTERM", "in mid-run"],
    ["SIGKILL", "in mid-run"],
  ])("after %s %s", async (signal, when) => {
    const [temporary, out] = [tempFolder(), tempFolder()];
    const run = startWpir(
      args`simulate ${SMALL} --retrievals 100000 ${signal === "SIGKILL" ? [] : ["--out", out]}`,
      { env: { TMPDIR: temporary } },
    );
    const children = () =>
      living()
        .filter(({ parent }) => parent === run.child.pid)
        .map(({ pid }) => pid);
    await until(
      () =>
        children().length === 3 && (when !== "in mid-run" || readdirSync(temporary).length === 0),
    );
    const servers = children();
    expect(await run.kill(signal)).toMatchObject({ signal, stdout: "", stderr: "" });
    const survivors = () => living().filter(({ pid }) => servers.includes(pid));
    if (signal === "SIGKILL") await until(() => survivors().length === 0);
    expect([survivors(), readdirSync(temporary), readdirSync(out)]).toEqual([[], [], []]);
  });

  test("after an error", async () => {
    const [temporary, out] = [
      tempFolder(),
      writeFiles(tempFolder(), { "report.html/in-the-way": "" }),
    ];
    const { code } = await startWpir(args`simulate ${SMALL} --retrievals 5 --out ${out}`, {
      env: { TMPDIR: temporary },
    }).done;
    expect([
      code,
      readdirSync(temporary),
      readdirSync(out).filter((name) => name.startsWith(".")),
    ]).toEqual([2, [], []]);
  });
});
