import { shortId } from '../base/ids.js';
import { composeKits } from '../kits/compose.js';
import type { Place } from '../settings/files.js';
import type { Profile } from './profile.js';
import { removeSandbox, Sandbox } from './sandbox.js';

/** Throws `invalid_kit` unless the kits can be read and go together. */
export async function checkKits(kits: string[]): Promise<Profile> {
  const { readKit } = await import('../kits/read.js');
  return composeKits(await Promise.all([...new Set(kits)].map(readKit)));
}

/** Runs a command in a sandbox of its own. Throws `no_sandbox` or `invalid_kit`, with the next step. */
export async function checkSandbox({ kits, ...place }: Place & { kits: string[] }): Promise<Profile> {
  const site = { ...place, rootId: `check-${shortId(8)}`, ours: [], steering: async () => [] };
  const sandbox = new Sandbox(await checkKits(kits), site);
  try {
    await sandbox.probe();
    return sandbox.profile;
  } finally {
    await sandbox.close();
    await removeSandbox(site.rootId, site.env);
  }
}
