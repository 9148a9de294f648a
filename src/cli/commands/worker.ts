import type { WorkerOptions } from '../../../worker/create-worker.js';
import { interruption, openWorker, serveUntil } from '../../../worker/main.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { resolveTarget } from '../../server/target.js';
import { checkCredentials, checkOptions } from '../checks.js';
import { print, tell } from '../output.js';

export async function worker(flags: WorkerOptions, env: Environment): Promise<void> {
  const options = await checkOptions(flags, env);
  checkCredentials(env);
  const { address } = await resolveTarget({ env, onProgress: (message) => tell(`${message}…`) });
  const opened = await openWorker({ ...options, env });
  const stop = interruption();
  print(visibleLine(`Worker ready on the task queue ${opened.taskQueue}, at ${address}.`));
  await serveUntil(opened, stop);
}
