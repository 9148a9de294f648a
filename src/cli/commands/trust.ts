import { statSync } from 'node:fs';
import { HoldfastError } from '../../base/errors.js';
import { unless } from '../../base/files.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { removeRecord } from '../../settings/trust/records.js';
import { isHome, recordAnswer, rootOf, standingOf } from '../../settings/trust/standing.js';
import { command } from '../advice.js';
import { print } from '../output.js';
import { refuseInsideCall } from '../person.js';
import { listGrants } from '../trust-offer.js';

export async function trust(
  workspace: string,
  { revoke }: { revoke?: boolean },
  env: Environment,
): Promise<void> {
  refuseInsideCall(env, 'Trust cannot be changed');
  const place = { env, workspace };
  const root = rootOf(place);
  const name = visibleLine(root);
  if (isHome(place)) return print(`${name} is your home folder. What is in it is yours, and always counts.`);
  if (revoke)
    return print(`${name} ${(await removeRecord(root, env)) ? 'is no longer' : 'was not'} trusted.`);
  if (!unless(['ENOENT', 'ENOTDIR'], () => statSync(root).isDirectory())) {
    throw new HoldfastError('no_workspace', `${name} is not a folder. Name the workspace to trust.`);
  }

  const standing = await standingOf({ env, workspace: root });
  if (standing.grants.length === 0) return print(`${name} brings nothing that needs trust.`);
  print(...listGrants(standing));
  await recordAnswer(standing, 'trusted', env);
  print(`Trusted, until any of this changes. To undo it: ${command('trust', '--revoke', root)}`);
}
