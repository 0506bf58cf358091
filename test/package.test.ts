/** What a user who installs the package gets with it. */
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, readJson } from "./support/files.ts";

const { dependencies, files, overrides } = readJson(ROOT, "package.json");

/** Paths below dist/. */
const shipped = readdirSync(join(ROOT, "dist"), { recursive: true }).filter(
  (path) => /\.\w+$/.test(path) && !files.includes(`!dist/${path.split("/")[0]}`),
);

test("the build holds nothing that is tied to one release of Node", () => {
  expect(shipped.filter((path) => !/\.(c?js|d\.ts|json|txt|css)$/.test(path))).toEqual([]);
  const code = shipped.filter((path) => /^(bin|bundle)\//.test(path));
  expect(code).toContain("bin/wpir.js");
  for (const path of code)
    expect(readFileSync(join(ROOT, "dist", path), "utf8").includes("cachedData"), path).toBe(false);
});

test("every built file that the shipped code starts or reads is shipped", () => {
  const named = shipped
    .filter((path) => /\.c?js$/.test(path))
    .flatMap((path) => [
      ...readFileSync(join(ROOT, "dist", path), "utf8").matchAll(/"dist\/([\w/-]+\.\w+)"/g),
    ])
    .map(([, path]) => path);
  expect(named).toContain("bundle/solver-thread.js");
  expect(shipped).toEqual(expect.arrayContaining(named));
});

test("the dependencies are the packages that the shipped code loads", () => {
  const loads =
    /(?:\bfrom ?|\bimport ?\(?|\(import\.meta\.url\)\()"((?:@[\w-]+\/)?\w[\w-]*)[\w/.-]*"/g;
  const loaded = shipped
    .filter((path) => path.endsWith(".js"))
    .flatMap((path) => [...readFileSync(join(ROOT, "dist", path), "utf8").matchAll(loads)])
    .map(([, name]) => name)
    .filter((name) => !isBuiltin(name));
  // Fastify loads the last, which is listed to hold it at a release that runs under Node 20.
  expect(new Set(Object.keys(dependencies))).toEqual(new Set([...loaded, "light-my-request"]));
  // npm ignores a dependency's overrides, so one would only hide from us what users get.
  expect(overrides).toBeUndefined();
});
