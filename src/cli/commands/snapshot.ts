import { slug } from '../../base/hash.js';
import type { Environment } from '../../base/home.js';
import { connect } from '../connect.js';
import { parseObject } from '../json-flag.js';
import { save } from '../save.js';

export interface SnapshotFlags {
  at?: number;
  metadata?: string;
  output?: string;
}

export async function snapshot(
  id: string,
  { at, output, ...flags }: SnapshotFlags,
  env: Environment,
): Promise<void> {
  const example = `Give one such as --metadata '{"label":"before the upgrade"}'.`;
  const metadata =
    flags.metadata === undefined ? undefined : parseObject('--metadata', flags.metadata, { advice: example });
  const saved = await (await connect(env)).run(id).snapshot({ at, metadata });
  await save(`${JSON.stringify(saved)}\n`, { output, name: `${slug(id)}.snapshot.json` });
}
