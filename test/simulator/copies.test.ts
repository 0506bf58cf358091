/** What a user's copy of one of our strategies claims. */
import { expect, test } from "vitest";
import { audit, InputError, optimise, retrieve, simulate } from "../../index.ts";

const mix = () => optimise({ M: 2, N: 3, K: 2, scheme: "mix", leakageBits: 0.3 });

test.each([
  ["epsilon", /ε is exactly Infinity/],
  ["mutualInformationBits", /mutual information is exactly/],
  ["namedOutright", /name their file is exactly/],
])("a figure that a copy changes is its own claim: %s", async (key, detail) => {
  const s = await mix();
  const copy = { ...s, logLikelihoods: (query) => s.logLikelihoods(query) };
  expect((await audit(copy)).passed).toBe(true);
  for (const changed of [copy, s].map((one) => ({ ...one, [key]: 0.001 }))) {
    const { passed, checks } = await audit(changed);
    expect(passed).toBe(false);
    expect(checks.find(({ name }) => name === "leakage").detail).toMatch(detail);
  }
});

test("a star strategy without its crowds is refused with the reason", async () => {
  const { crowds, ...strategy } = await optimise({ M: 2, N: 3, K: 1, field: 5, collude: 2 });
  const uses = [
    () => audit(strategy),
    () => simulate({ strategy }),
    () => retrieve("a", { strategy, servers: [], out: "unused" }),
  ];
  for (const use of uses) {
    const error = await use().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/needs its `crowds`/);
  }
});
