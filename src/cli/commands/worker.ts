import { serveHealth, type Address } from '../../../worker/health.js';
import { openWorker, serveUntil } from '../../../worker/main.js';
import { checkWorkerOptions, type WorkerOptions } from '../../../worker/options.js';
import type { Environment } from '../../base/home.js';
import { interruption } from '../../base/interruption.js';
import { visibleLine } from '../../base/text.js';
import { resolveTarget } from '../../server/target.js';
import { jsonLog, logEvents } from '../../telemetry/logs.js';
import { checkCredentials, checkOptions } from '../checks.js';
import { print, tell } from '../output.js';

export interface WorkerFlags extends WorkerOptions {
  health?: Address;
  metrics?: Address;
  logJson?: boolean;
}

export async function worker(
  { health, metrics, logJson, ...flags }: WorkerFlags,
  env: Environment,
): Promise<void> {
  const options = await checkOptions(flags, env);
  const { drainTimeout } = checkWorkerOptions(options);
  checkCredentials(env);
  const log = logJson ? jsonLog(env, (line) => process.stdout.write(line)) : undefined;
  const say = (text: string): void => (log ? log('info', text) : print(visibleLine(text)));

  const { address } = await resolveTarget({ env, onProgress: (message) => tell(`${message}…`) });
  const opened = await openWorker(
    { ...options, drainTimeout, env, onEvent: log && logEvents(log) },
    { metrics, log },
  );
  if (health) await serveHealth(health, () => opened.checkHealth());
  const stop = interruption();
  const impatience = new Promise((resolve) => {
    stop.addEventListener('abort', () => {
      say('Draining. A second signal ends the worker at once.');
      interruption().addEventListener('abort', resolve);
    });
  });
  const serving = serveUntil(opened, stop, drainTimeout);
  say(`Worker ready on the task queue ${opened.taskQueue}, at ${address}.`);
  await Promise.race([serving, impatience]);
}
