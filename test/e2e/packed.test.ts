import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sum, times } from "../../shared/numbers.ts";
import { snapshot, tempFolder, writeFiles } from "../support/files.ts";
import { succeeded, wpir, wpirJson } from "../support/processes.ts";
import { filesOf } from "../support/stores.ts";

const SIZES = times(40, (at) => 6 * Math.round(9000 / (at + 1) ** 1.5));
const ragged = () => writeFiles(join(tempFolder(), "in"), filesOf(SIZES));

test("encode points to --packed, and --only, verify and repair work on what that writes", async () => {
  const [folder, root] = [ragged(), tempFolder()];
  const [padded, store, one] = ["padded", "store", "one"].map((name) => join(root, name));
  expect((await wpir`encode ${folder} --out ${padded}`).stderr).toMatch(
    /takes 3.4 MiB, and would take 202 KiB with --packed/,
  );
  expect(await wpirJson`encode ${folder} --packed --out ${store}`).toMatchObject({
    packed: true,
    padding: 0,
    shardBytes: sum(SIZES) / 3,
  });
  expect((await wpir`encode ${folder} --packed --out ${padded}`).stderr).toMatch(/--force/);
  succeeded(await wpir`encode ${folder} --packed --only 4 --out ${one}`);
  rmSync(join(store, "shard-4"), { recursive: true });
  succeeded(await wpir`repair ${store} --index 4 --out ${join(store, "shard-4")}`);
  succeeded(await wpir`verify ${store}`);
  expect(snapshot(join(store, "shard-4"))).toEqual(snapshot(join(one, "shard-4")));
});

test("optimize and curve agree on a folder, and simulate runs its strategy through a kill", async () => {
  const [folder, out] = [ragged(), tempFolder()];
  const file = join(out, "strategy.json");
  const plan = await wpirJson`optimize ${folder} --leakage 2 --smallest-crowd 2 --out ${file}`;
  expect(plan).toMatchObject({
    scheme: "crowds",
    meanFileBytes: sum(SIZES) / 40,
    storeBytes: (5 * sum(SIZES)) / 3,
  });
  expect(plan.downloadBytes * plan.rate).toBeCloseTo(plan.meanFileBytes, 6);
  expect(plan.crowds[0].crowds[0]).toMatchObject({ largestBytes: SIZES[0], files: 2 });
  expect((await wpirJson`curve ${folder} --smallest-crowd 2`).budgets[2]).toEqual({
    leakageBits: 2,
    downloadBytes: expect.closeTo(plan.downloadBytes, 4),
    paddedDownloadBytes: expect.closeTo(plan.padded.downloadBytes, 4),
  });
  const result =
    await wpirJson`simulate ${folder} --packed --strategy ${file} --seed 1 --retrievals 202 --kill 1@101 --out ${out}`;
  expect(result).toMatchObject({
    passed: true,
    packed: true,
    restarted: 1,
    expected: { rate: plan.rate },
  });
  expect(
    result.phases[1].crowds.flatMap(({ crowds }) => crowds).every(({ files }) => files >= 2),
  ).toBe(true);
  expect(readFileSync(join(out, "report.html"), "utf8")).toMatch(
    /The crowds.*a crowd of 2.*true bytes/s,
  );
});

test("a deployment passes the flags on, and refuses a scheme that assumes equal files", async () => {
  const { services } = await wpirJson`deploy compose ${ragged()} --packed --smallest-crowd 3`;
  expect(services.encode.command).toContain("--packed");
  expect(services.client.command.join(" ")).toContain("--smallest-crowd 3");
  expect(await wpir`deploy kubernetes --claim files --packed --scheme mix`).toMatchObject({
    code: 2,
  });
});
