import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { curve, optimise, simulate } from "../../index.ts";
import { lineOf } from "../../shared/line.ts";
import { sum } from "../../shared/numbers.ts";
import { UserLine } from "../../simulator/line/emulated.ts";
import { tempFolder } from "../support/files.ts";
import { wpir } from "../support/processes.ts";
import { makeStore, serveStore } from "../support/stores.ts";

test.each([
  ["3G", 200_000, 96_000, 0.3],
  [" Fiber ", 2_500_000, 625_000, 0.004],
  ["50Mbit/10Mbit/20ms", 6_250_000, 1_250_000, 0.02],
  ["1.5 MBIT/s / 384 kbit/s / 0.6 s", 187_500, 48_000, 0.6],
  ["50Mb/s/10Mb/s/20ms", 6_250_000, 1_250_000, 0.02],
  ["50 Mb/sec / 1.0240kb/s / 1.500s", 6_250_000, 128, 1.5],
  ["0.125Mbit/1024kbit/20ms", 15_625, 128_000, 0.02],
  ["1gbps/.5Gbps/2", 125e6, 62.5e6, 0.002],
])("the line %j is read", (text, down, up, roundTrip) => {
  expect(lineOf(text)).toMatchObject({ down, up, roundTrip });
});

test.each([
  ["50/10/20ms", /needs a unit/],
  ["50MB/10MB/20ms", /needs a unit/],
  ["50MBps/10MBps/20ms", /needs a unit/],
  ["0Mbit/1Mbit/20ms", /above zero/],
  ["1Mbit/1Mbit/0ms", /above zero/],
  ["1,5Mbit/1Mbit/20ms", /takes a point/],
  ["1Mbit/1Mbit", /three parts/],
  ["50MB/s/10MB/s/20ms", /needs a unit/],
  ["16.000kbit/1.024kbit/20ms", /16.000kbit is ambiguous, so write 16000kbit or 16kbit/],
  ["16Mbit/1.024kbit/20ms", /write 1024kbit or 1.0240kbit/],
  ["1,500kbit/1Mbit/20ms", /write 1500kbit or 1.5kbit/],
  ["1Mbit/1Mbit/1.200ms", /write 1200ms or 1.2ms/],
  ["1.500.000bit/1Mbit/20ms", /write 1500000bit;/],
  ["50Mbit/20ms", /the speed up is missing/],
  ["50Mb/s/10Mb/s", /the round trip is missing/],
  ["50Mbit/s", /the speed up and the round trip are missing/],
  ["1Mbit/1Mbit/1Mbit/20ms", /three parts, and has 4/],
  ["5g", /name is unknown/],
  ["constructor", /name is unknown/],
  ["", /name is unknown/],
])("the line %j is refused, with an example", (text, reason) => {
  expect(() => lineOf(text)).toThrow(reason);
  expect(() => lineOf(text)).toThrow(/as in 50Mbit\/10Mbit\/20ms/);
});

describe("the emulated line, on a fake clock", () => {
  beforeEach(() => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }));
  afterEach(() => vi.useRealTimers());

  // 100 bytes a millisecond down, 10 up, and 50 ms each way.
  const LINE = lineOf("800kbit/80kbit/100ms");
  /** The heads take 51 bytes and 19. */
  const HEADS = 51 / 10 + 19 / 100;

  /** A server that answers at once with as many bytes as the path says. */
  const link = {
    dispatch({ path }, handler) {
      handler.onResponseStart({}, 200, {});
      handler.onResponseData({}, Buffer.alloc(Number(path), 7));
      handler.onResponseEnd();
    },
  };

  const asker =
    (carrier) =>
    (down, up = 0) =>
      new Promise((resolve) => {
        const [start, chunks] = [performance.now(), []];
        const request = {
          method: "GET",
          path: `${down}`,
          headers: [],
          body: up ? Buffer.alloc(up) : undefined,
        };
        carrier(link, "h", request, {
          onRequestStart() {},
          onRequestData() {},
          onResponseStart() {},
          onResponseData: (_, chunk) => chunks.push(chunk),
          onResponseEnd() {
            expect(Buffer.concat(chunks).equals(Buffer.alloc(down, 7))).toBe(true);
            resolve(performance.now() - start);
          },
        });
      });

  async function onLines(...works) {
    const results = Promise.all(
      works.map((work) => new UserLine(LINE).carry((carrier) => work(asker(carrier)))),
    );
    await vi.runAllTimersAsync();
    return results;
  }

  const near = (ms, within = 5) => expect.toSatisfy((found) => Math.abs(found - ms) <= within);

  test("has its delay, and its speed in each direction", async () => {
    const results = await onLines(
      (ask) => ask(0),
      (ask) => ask(200_000),
      (ask) => ask(0, 30_000),
    );
    expect(results.map(([ms]) => ms)).toEqual([100, 2100, 3100].map((ms) => near(ms + HEADS)));
    expect(results[1][1]).toEqual({
      up: near(0.055, 0.003),
      servers: 0,
      down: near(2.05, 0.003),
      client: 0,
    });
  });

  test("is shared equally by one retrieval's connections, and by no other's", async () => {
    const [[down], [up], [alone]] = await onLines(
      (ask) => Promise.all([ask(100_000), ask(100_000), ask(400_000)]),
      (ask) => Promise.all([ask(0, 10_000), ask(0, 10_000)]),
      (ask) => ask(100_000),
    );
    expect(down).toEqual([near(3100, 80), near(3100, 80), near(6100 + HEADS)]);
    expect(up).toEqual([near(2100, 30), near(2100, 30)]);
    expect(alone).toEqual(near(1100 + HEADS));
  });
});

test("the prediction is the round trip, the upload and the download", async () => {
  const options = { M: 3000, N: 5, K: 3, fileSize: 60_000, link: "8Mbit/800kbit/100ms" };
  const { time } = await optimise(options);
  // Five bodies of 12 + 750 bytes go up, and 2.5 files come down. The heads add about 11 ms.
  expect(time.predictedSeconds).toBeCloseTo(0.1 + 3810 / 1e5 + 150_000 / 1e6 + 0.011, 3);
  expect(time.firstSeconds).toBe(time.predictedSeconds + time.manifestSeconds);
  expect(time.zeroLeakageSeconds).toBe(time.predictedSeconds);
  expect(time.plainSeconds).toBeCloseTo(0.162, 3);
  expect(time.everythingSeconds).toBeCloseTo(180.102, 3);
  const { curves } = await curve({ ...options, M: 30, scheme: "crowds" });
  for (const { leakageBits, seconds } of curves[0].corners) {
    const at = await optimise({ ...options, M: 30, scheme: "crowds", leakageBits });
    expect(seconds).toBeCloseTo(at.time.predictedSeconds, 9);
  }
});

test("optimize says when all the files are quickest, and curve draws seconds", async () => {
  const svg = join(tempFolder(), "curve.svg");
  const [small, large] = await Promise.all([
    wpir`optimize -M 2 --file-size 100 --link 3g`,
    wpir`optimize -M 200 --file-size 1M --link 3g`,
    wpir`curve -M 4 --scheme mix --link dsl --out ${svg}`,
  ]);
  expect([small, large].map(({ stdout }) => /quickest/.test(stdout))).toEqual([true, false]);
  expect(readFileSync(svg, "utf8")).toMatch(/seconds for a retrieval on dsl/);
});

test("a run on a line counts the same, takes at least the round trip, and meets faults", async () => {
  const link = "100Mbit/100Mbit/10ms";
  const servers = await serveStore(await makeStore());
  const options = { servers, collude: 2, retrievals: 12, seed: 1 };
  const [plain, timed] = [await simulate(options), await simulate({ ...options, link })];
  expect([plain.time, timed.passed, timed.servers]).toEqual([undefined, true, plain.servers]);
  expect(timed.time.quantiles[0]).toBeGreaterThan(0.0099);
  expect(sum(Object.values(timed.time.stages))).toBeCloseTo(timed.time.measuredSeconds, 9);
  const faulty = await simulate({
    N: 3,
    K: 1,
    retrievals: 9,
    seed: 1,
    link,
    kills: [{ server: 2, after: 4 }],
  });
  expect(faulty).toMatchObject({ failures: 0, restarted: 1 });
});
