import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

// The tests keep out of the user's own cache of manifests. Node reads extra certificates at every
// start, and no test wants them.
const env = { XDG_CACHE_HOME: resolve("node_modules/.cache/tests"), NODE_EXTRA_CA_CERTS: "" };

// Tests name the source, but load its build through Node itself. Vitest's own loader turns each use
// of an import into a look-up, which slows the maths down.
const built = {
  find: /^(?:\.\.\/)+((?:shared|theory|protocol|system|live|services|client|simulator|library|cli|scripts)\/.*|index)\.ts$/,
  replacement: `${resolve("dist")}/$1.js`,
};
const loading = { alias: [built], server: { deps: { external: [/\/dist\//] } } };

const common = { testTimeout: 90_000, hookTimeout: 180_000, isolate: false, env, ...loading };

/** Whole commands and deployments, the manual's examples, the largest stores, and the longest sweeps. */
const long = [
  "test/e2e/*.test.ts",
  "test/cli/encode-table.test.ts",
  "test/client/{faults,fault-rule,lists,lookup-privacy,odd-http,packed,proxies,star}.test.ts",
  "test/simulator/audit.test.ts",
  "test/theory/{measures,optimiser}.test.ts",
];

// `npm test` runs the first project, and CI all three. The last needs Chromium.
export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...common,
          name: "node",
          include: ["test/**/*.test.ts"],
          exclude: ["test/browser", ...long],
        },
      },
      { test: { ...common, name: "long", include: long } },
      { test: { ...common, name: "browser", include: ["test/browser/*.test.ts"] } },
    ],
  },
});
