import type { Environment } from '../../base/home.js';
import { connect } from '../connect.js';
import type { StreamFlags } from '../flags.js';
import { follow } from '../follow/follow.js';

export async function attach(id: string, stream: StreamFlags, env: Environment): Promise<void> {
  const handle = (await connect(env)).run(id);
  // Refuses an unknown run before the terminal is taken over.
  await handle.status();
  await follow(handle, { env, from: 'start', stream });
}
