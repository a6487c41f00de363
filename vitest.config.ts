import { defineConfig } from 'vitest/config';

// Many tests start real processes, so the time-outs allow for a busy machine.
// A longer fuzz run has none, for it caps each input instead.
const timeouts = { testTimeout: process.env.FUZZ_RUNS ? 0 : 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    // Most of the time goes in waiting for processes, so no core is kept back.
    maxWorkers: '100%',
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/system/**'], ...timeouts } },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], ...timeouts } },
    ],
  },
});
