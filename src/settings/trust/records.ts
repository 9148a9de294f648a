import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { makeFolderSynced, readJsonFile, replaceSynced, syncFolder } from '../../base/files.js';
import { sha256 } from '../../base/hash.js';
import { type Environment, holdfastHome } from '../../base/home.js';

/** A person's last answer about a workspace, and the digest of what they were shown. */
const TrustRecord = z.object({
  workspace: z.string(),
  answer: z.enum(['trusted', 'declined']),
  digest: z.string(),
});
export type TrustRecord = z.infer<typeof TrustRecord>;

/** A record that cannot be read trusts nothing, and the next answer replaces it. */
export function readRecord(root: string, env: Environment): TrustRecord | undefined {
  try {
    return readJsonFile(pathOf(root, env), TrustRecord);
  } catch {
    return undefined;
  }
}

export async function writeRecord(record: TrustRecord, env: Environment): Promise<void> {
  const path = pathOf(record.workspace, env);
  const folder = dirname(path);
  try {
    await makeFolderSynced(folder, 0o700);
    await replaceSynced(path, `${JSON.stringify(record)}\n`, 0o600);
  } catch (error) {
    throw new HoldfastError(
      'folder_unusable',
      `Cannot record the answer in ${folder}: ${messageOf(error)}. Set HOLDFAST_HOME to a folder of yours.`,
    );
  }
}

/** Says whether the workspace had been trusted. */
export async function removeRecord(root: string, env: Environment): Promise<boolean> {
  const record = readRecord(root, env);
  if (!record) return false;
  const path = pathOf(root, env);
  rmSync(path, { force: true });
  await syncFolder(dirname(path));
  return record.answer === 'trusted';
}

function pathOf(root: string, env: Environment): string {
  return join(holdfastHome(env), 'trust', `${sha256(root)}.json`);
}
