/** The linter guards the top folders. This holds the same rule inside them, at every depth. */
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/files.ts";

/** Each may import only those before it. */
const ORDERS = {
  "": "shared theory protocol system services client simulator live library cli".split(" "),
  theory: ["strategy", "orbits", "schemes", "optimiser", "proof"],
  protocol: ["answer", "recover"],
  services: ["store", "server"],
  client: ["transport", "retrieval", "node", "web"],
  simulator: ["cluster", "line", "audit", "run", "report"],
};

/** Each import, as an edge between two entries of the deepest folder that holds both ends. */
const EDGES = ORDERS[""]
  .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((n) => join(top, n)))
  .filter((path) => path.endsWith(".ts"))
  .flatMap((path) =>
    [...readFileSync(join(ROOT, path), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(
      ([, target]) => {
        const [a, b] = [path, join(dirname(path), target)].map((name) => name.split("/"));
        const depth = a.findIndex((part, at) => part !== b[at]);
        return { folder: a.slice(0, depth).join("/"), from: a[depth], to: b[depth], path };
      },
    ),
  );

test("no import points at a later folder", () => {
  expect(EDGES.length).toBeGreaterThan(500);
  const upward = EDGES.filter(({ folder, from, to }) => {
    const order = ORDERS[folder] ?? [];
    return order.includes(from) && order.indexOf(from) < order.indexOf(to);
  });
  expect(upward).toEqual([]);
});

test("the entries of a folder import each other in one direction only", () => {
  // Edges into entries that import nothing are peeled off, until only cycles could be left.
  let left = EDGES;
  for (let before = Infinity; left.length < before; ) {
    before = left.length;
    const importers = new Set(left.map(({ folder, from }) => `${folder}/${from}`));
    left = left.filter(({ folder, to }) => importers.has(`${folder}/${to}`));
  }
  expect(left).toEqual([]);
});
