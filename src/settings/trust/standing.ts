// Whether a workspace, as it is now, is what a person trusted.
import { join, relative } from 'node:path';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { type Environment, userHome } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import { filesOf, type Place, type SettingsFile } from '../files.js';
import { digestOf, findGrants, type Grant } from './grants.js';
import { readRecord, type TrustRecord, writeRecord } from './records.js';

export interface Standing {
  /** The workspace's real path. */
  root: string;
  /** `changed` was trusted as it once was. `declined` was refused as it is now. */
  state: 'trusted' | 'new' | 'changed' | 'declined';
  grants: Grant[];
}

export function rootOf({ env, workspace }: Place): string {
  return resolvePath(workspace, { cwd: '.', home: userHome(env) });
}

/** What lies in the home folder is the user's own, and needs no trust. */
export function isHome(place: Place): boolean {
  return rootOf(place) === rootOf({ ...place, workspace: '~' });
}

/** For every call. It looks at no file of a workspace that nobody has trusted, and a failure is a no. */
export async function isTrusted(place: Place, settings?: SettingsFile[]): Promise<boolean> {
  if (isHome(place)) return true;
  if (readRecord(rootOf(place), place.env)?.answer !== 'trusted') return false;
  const standing = await standingOf(place, settings).catch(() => undefined);
  return standing?.state === 'trusted';
}

/** Throws `untrustable`, or `invalid_settings`. `settings` are the workspace's, if the caller has read them. */
export async function standingOf(place: Place, settings?: SettingsFile[]): Promise<Standing> {
  const root = rootOf(place);
  if (isHome(place)) return { root, state: 'trusted', grants: [] };

  const files = (settings ?? (await filesOf('workspace', place))).map((values) => {
    return { ...values, file: join(root, relative(place.workspace, values.file)) };
  });
  const grants = await findGrants(root, files).catch((error: unknown) => {
    const cause =
      error instanceof HoldfastError ? error.message : `${messageOf(error)}. Make it readable, or remove it.`;
    throw new HoldfastError('untrustable', `The workspace ${root} cannot be trusted. ${cause}`);
  });
  const record = readRecord(root, place.env);
  if (record?.digest === digestOf(grants)) return { root, state: record.answer, grants };
  return { root, state: record?.answer === 'trusted' ? 'changed' : 'new', grants };
}

/** Records the answer for what was shown, which the files may since have left behind. */
export function recordAnswer(
  { root, grants }: Standing,
  answer: TrustRecord['answer'],
  env: Environment,
): Promise<void> {
  return writeRecord({ workspace: root, answer, digest: digestOf(grants) }, env);
}
