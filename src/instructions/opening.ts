import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isInside } from '../base/paths.js';
import type { Boundary } from '../sandbox/boundary.js';
import { foldersOf, type Place } from '../settings/files.js';
import type { SettingsOptions } from '../settings/load.js';
import { Gathering, present, type Instruction } from './gathering.js';
import { Reach } from './reach.js';

const PREFACE =
  'Follow these instructions from the user and the workspace. Where they disagree, the file nearest to the work wins.';

/** What a run is told before its prompt. The text is empty if there is nothing to tell. */
export async function openingInstructions(
  options: SettingsOptions & { boundary?: Boundary },
  fromKits: Pick<Instruction, 'path' | 'body'>[] = [],
): Promise<{ text: string; warnings: string[] }> {
  const { warnings, ...gathered } = (await gatherOpening(options, new Reach(options))).take();
  const instructions = [...fromKits, ...gathered.instructions];
  return { text: instructions.length > 0 ? `${PREFACE}\n\n${present(instructions)}` : '', warnings };
}

/** From the most general file to the workspace's own. */
export async function gatherOpening(place: Place, reach: Reach): Promise<Gathering> {
  const gathering = new Gathering(reach);
  const [ours, amps] = foldersOf('user', place);
  for (const folder of [dirname(amps), amps, ours]) await gathering.addFolder(folder);
  // A parent is no more the user's than the workspace is: both may be parts of one clone.
  for (const folder of lineage(reach))
    await gathering.addFolder(folder, folder === reach.home ? undefined : folder);
  return gathering;
}

/** Outside the home folder it starts at the repository's root, since anyone can write to a folder such as /tmp. */
function lineage({ root, home }: Reach): string[] {
  const folders = [root];
  for (let folder = root; folder !== '/'; folder = dirname(folder)) folders.unshift(dirname(folder));
  const top = isInside(home, root)
    ? folders.indexOf(home)
    : folders.findLastIndex((folder) => existsSync(join(folder, '.git')));
  return top === -1 ? [root] : folders.slice(top);
}
