import { hasCode, messageOf } from '../src/base/errors.js';
import type { Execution } from '../src/runs/schema.js';
import type { Sandbox } from '../src/sandbox/sandbox.js';
import { secretsOf } from '../src/sandbox/secrets.js';
import { setUp } from '../src/sandbox/setup.js';
import { toolEnvironment } from '../src/tools/environment.js';
import { invalidInput, type Attempt } from './attempt.js';
import { sandboxOf } from './policy.js';
import { sandboxingOf } from './sandboxing.js';

type Options = Execution['options'];

/** The terms of an execution. One that wants a sandbox is refused unless a command has just run in it. */
export async function confine(
  options: Options,
  attempt: Attempt,
): Promise<Pick<Execution, 'options' | 'sandbox'>> {
  try {
    const profile = (await sandboxingOf(options, attempt))?.profile;
    if (!profile) return { options };
    await sandboxOf(profile, options, attempt).probe();
    return { options: { ...options, sandbox: true }, sandbox: profile };
  } catch (error) {
    throw hasCode(error, 'invalid_kit', 'invalid_input', 'no_sandbox')
      ? invalidInput(messageOf(error))
      : error;
  }
}

/** Applies the kits' files and commands, and returns warnings for a person. */
export async function prepareSandbox(
  { options, number: execution }: Execution,
  sandbox: Sandbox | undefined,
  attempt: Attempt,
): Promise<string[]> {
  const sandboxing = sandbox && (await sandboxingOf(options, attempt));
  if (!sandbox || !sandboxing) return [];
  const { env, letGo: signal } = attempt;
  const secrets = secretsOf(sandbox.profile, env);
  return [
    ...sandboxing.warnings,
    ...(await setUp(sandbox, sandboxing.setup, { env: toolEnvironment(env), execution, secrets, signal })),
  ];
}
