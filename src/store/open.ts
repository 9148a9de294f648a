import { join } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { holdfastHome, type Environment } from '../base/home.js';
import { FileStore } from './file-store.js';
import type { Store } from './store.js';

export async function openStore(env: Environment): Promise<Store> {
  const url = env.HOLDFAST_STORE?.trim();
  if (!url) return FileStore.open(join(holdfastHome(env), 'store'));
  if (/^postgres(ql)?:\/\//.test(url) && URL.canParse(url))
    return (await import('./postgres/postgres-store.js')).PostgresStore.open(url);
  // The value is not quoted, since it may hold a password.
  throw new HoldfastError(
    'invalid_store',
    'HOLDFAST_STORE is not a URL such as postgres://user:password@host/database. Correct it, with any special character in the password percent-encoded, or unset it to use files.',
  );
}
