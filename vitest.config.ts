import { defineConfig } from 'vitest/config';

const { RECORD_SAMPLE, SMOKE } = process.env;
const onRequest = (RECORD_SAMPLE && 'test/released/record.ts') || (SMOKE && 'test/live/smoke.ts');

export default defineConfig({
  test: {
    include: [onRequest || 'test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Real servers and workers start inside tests. The limits only catch a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
});
