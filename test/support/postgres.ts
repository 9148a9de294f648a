import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { Postgres } from '../../bench/postgres.js';

/** One server for the tests of a file. */
export function usePostgres() {
  let folder: string;
  let postgres: Postgres;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'holdfast-postgres-'));
    postgres = await Postgres.start(folder);
  });
  afterAll(async () => {
    await postgres?.crash();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  return () => postgres;
}
