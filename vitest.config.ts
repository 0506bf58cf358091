import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

// The tests keep out of the user's own cache of manifests. Node reads extra certificates at every
// start, and no test wants them.
const env = { XDG_CACHE_HOME: resolve("node_modules/.cache/tests"), NODE_EXTRA_CA_CERTS: "" };

// `npm test` runs the first project. The second needs Chromium.
const common = { testTimeout: 90_000, hookTimeout: 180_000, isolate: false, env };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...common,
          name: "node",
          include: ["test/**/*.test.ts"],
          exclude: ["test/browser"],
        },
      },
      { test: { ...common, name: "browser", include: ["test/browser/*.test.ts"] } },
    ],
  },
});
