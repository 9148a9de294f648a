import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { command } from '../advice.js';
import { connect } from '../connect.js';
import { print } from '../output.js';

export async function cancel(id: string, env: Environment): Promise<void> {
  const handle = (await connect(env)).run(id);
  if (!(await handle.cancel())) return print(`Run ${visibleLine(id)} had already stopped.`);
  const { checkpoint } = await handle.status();
  print(`Cancelled ${visibleLine(id)}.${checkpoint ? ` It can go on with: ${command('resume', id)}` : ''}`);
}
