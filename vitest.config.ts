import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [process.env.RECORD_SAMPLE ? 'test/released/record.ts' : 'test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Real servers and workers start inside tests. The limits only catch a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
});
