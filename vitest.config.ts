import { defineConfig } from "vitest/config";

const debianTests = "test/**/*.debian.test.ts";

export default defineConfig({
  test: {
    // Only a guard against hangs: speed belongs in the benchmark.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxWorkers: "100%",
    setupFiles: ["test/support/setup.ts"],
    projects: [
      { extends: true, test: { name: "portable", include: ["test/**/*.test.ts"], exclude: [debianTests] } },
      { extends: true, test: { name: "debian", include: [debianTests] } },
    ],
  },
});
