/** What commits 9f02676, 633c98b and b6ca108 offer must stay. Never regenerate the fixture. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/files.ts";
import { falseMembers } from "../support/members.ts";
import { pathsOf, surface } from "../support/surface.ts";

const FACTS = readFileSync(join(ROOT, "test/fixtures/released.txt"), "utf8").trim().split("\n");
const MEMBERS = FACTS.filter((fact) => fact.startsWith("member "));
const RELEASED = FACTS.filter((fact) => !fact.startsWith("member "));

const lostFrom = (released, facts) => released.filter((fact) => !facts.includes(fact));

test("every released command, flag, key, export, route and store id is still there", async () => {
  expect(RELEASED).toContain("wpir get --leakage VALUE");
  expect(lostFrom(RELEASED, await surface())).toEqual([]);
});

test("a key that is removed or changes its type is missed, and one that is added is not", () => {
  const lost = (now) => lostFrom(pathsOf({ a: [{ b: 1 }], c: "" }, "x"), pathsOf(now, "x"));
  expect(lost({ a: [{ b: 2, more: 1 }], c: "", d: 1 })).toEqual([]);
  expect(lost({ a: [{}], c: 1 })).toEqual(["x.a[].b: number", "x.c: string"]);
});

test("every released member of an exported type is still there, and a false one is noticed", async () => {
  expect(MEMBERS).toContain("member Strategy.crowds?.setting.collude?: number");
  const planted = [
    "member Strategy.nothing?: number",
    "member Strategy.rate: string",
    "member Strategy.rate?: number",
    "member Strategy.epsilon: number",
  ];
  expect(await falseMembers([...MEMBERS, ...planted])).toEqual(planted);
});
