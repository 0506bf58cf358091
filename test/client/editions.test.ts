/** Which edition a client takes. A letter is an edition, and each word is one server's, newest first. */
import { expect, test } from "vitest";
import { bestEditions, olderThan } from "../../client/retrieval/editions.ts";

const offersOf = (text, indices = [1, 2, 3, 4, 5]) =>
  text.split(" ").map((own, at) => [...own].map((storeId) => ({ storeId, index: indices[at] })));

const using = (storeId, earlier = "") => ({
  present: { storeId, K: 3 },
  earlier: new Set(earlier),
});

test.each([
  ["ba ba ba ba a", ["a"]],
  ["ba ba ba ba ba", ["b"]],
  ["b b b a a", ["b"]],
  ["ba ba ab ba ab", ["b"]],
  ["b b a a", ["b", "a"]],
])("a new client that is offered %s takes %j", (offers, best) => {
  expect(bestEditions(offersOf(offers), "")).toEqual(best);
});

test("copies of one shard count once, and a pin rules other editions out", () => {
  expect(bestEditions(offersOf("b b b a a", [1, 1, 1, 2, 3]), "")).toEqual(["a"]);
  expect(bestEditions(offersOf("ba ba ba ba ba"), "a")).toEqual(["a"]);
  expect(bestEditions(offersOf("b b b b b"), "a")).toEqual([]);
});

test.each([
  ["it does not return while its own has K shards", "ba ba ba a a", using("b", "a"), "b"],
  ["it returns once its own has fewer", "ba ba a a a", using("b", "a"), "a"],
  ["it stays at a tie", "b b a a", using("a"), "a"],
  ["it does not follow fewer than K servers", "b b", using("a"), "a"],
  ["it moves on to a third", "cb cb cb cb cb", using("b", "a"), "c"],
])("a client that has used an edition: %s", (_, offers, history, best) => {
  expect(bestEditions(offersOf(offers), "", history)).toEqual([best]);
});

test("one server cannot make a client shun an edition by calling it old", () => {
  expect(olderThan("b", offersOf("ba ba ba bc b"))).toEqual(["a"]);
});
