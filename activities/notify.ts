import { existsSync } from 'node:fs';
import { messageOf } from '../src/base/errors.js';
import { userHome } from '../src/base/home.js';
import { runProgram, type Ending } from '../src/base/program.js';
import { shorten } from '../src/base/text.js';
import type { Policy } from '../src/calls/plan.js';
import { findRequest, toPending, whyClosed } from '../src/runs/requests.js';
import { loadSettings, valuesOf } from '../src/settings/load.js';
import { toolEnvironment } from '../src/tools/environment.js';
import type { Attempt } from './attempt.js';
import { policyOf } from './policy.js';

const TIMEOUT_SECONDS = 30;

/** The program that the `notify` setting names, with its arguments. */
export async function notifierOf(policy: Policy): Promise<[string, ...string[]] | undefined> {
  return valuesOf(await loadSettings(policy), 'notify')[0]?.value;
}

/**
 * Tells people of a request, and returns why it could not. It has no say in the request's fate. A crash while
 * it runs may tell them twice, which is better than not at all.
 */
export async function notify(
  { execution, id }: { execution: number; id: string },
  attempt: Attempt,
): Promise<string | undefined> {
  const { run, env, letGo } = attempt;
  const request = await findRequest(run, id);
  if (!request || (await whyClosed(run, request)) || (await run.notified.read(id))) return undefined;
  const policy = await policyOf(execution, attempt);
  const [program, ...args] = (await notifierOf(policy)) ?? [];
  if (program === undefined) return undefined;

  const { ending, stderr } = await runProgram([program.replace(/^~(?=\/)/, () => userHome(env)), ...args], {
    cwd: existsSync(policy.workspace) ? policy.workspace : attempt.workspace,
    env: toolEnvironment(env),
    stdin: `${JSON.stringify({ runId: run.id, ...toPending(request) })}\n`,
    timeoutMs: TIMEOUT_SECONDS * 1000,
    signal: letGo,
  });
  await run.notified.write(id, true);
  const fault = faultIn(ending);
  return (
    fault &&
    `The notify program ${program} ${fault}, so people may not know of request ${id}. ${shorten(stderr.trim(), 200)}`.trim()
  );
}

function faultIn(ending: Ending): string | undefined {
  switch (ending.type) {
    case 'exit':
      return ending.status === 0 ? undefined : `exited with status ${ending.status}`;
    case 'signal':
      return `was ended by ${ending.name}`;
    case 'unstarted':
      return `could not be started (${messageOf(ending.error)})`;
    default:
      return `took over ${TIMEOUT_SECONDS} s`;
  }
}
