import { defineConfig } from "vitest/config";

// `npm test` runs the first project. The second needs Chromium.
const common = { testTimeout: 90_000, hookTimeout: 180_000, isolate: false };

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
