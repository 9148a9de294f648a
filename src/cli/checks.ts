// What can be refused before anything starts or is recorded.
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import type { StartOptions } from '../client/start.js';
import { costOf } from '../model/catalog.js';
import { missingCredentials } from '../model/credentials.js';
import { Duration, type RunOptions } from '../protocol/run.js';
import { NO_USAGE } from '../protocol/usage.js';
import { loadSettings } from '../settings/load.js';
import type { NewRunFlags } from './flags.js';
import { readOutputSchema, readSnapshot, readSystemPrompt } from './option-files.js';

export function checkCredentials(env: Environment): void {
  const missing = missingCredentials(env);
  if (missing) throw new HoldfastError('no_credentials', missing);
}

/** As `checkOptions`, with the files that the flags name read in. */
export async function checkNewRun(
  { outputSchema, systemPrompt, fromSnapshot, ...flags }: NewRunFlags,
  env: Environment,
): Promise<Omit<StartOptions, 'prompt'> & { workspace: string }> {
  return {
    ...(await checkOptions(flags, env)),
    fromSnapshot: fromSnapshot === undefined ? undefined : await readSnapshot(fromSnapshot),
    outputSchema: outputSchema === undefined ? undefined : await readOutputSchema(outputSchema),
    systemPrompt: systemPrompt === undefined ? undefined : await readSystemPrompt(systemPrompt),
  };
}

/** Returns the options with their paths absolute, so that they mean the same from any folder. */
export async function checkOptions<Options extends RunOptions>(
  options: Options,
  env: Environment,
): Promise<Options & { workspace: string }> {
  checkLimits(options);
  await checkKitFlags(options);
  const workspace = resolve(options.workspace ?? '.');
  if (!(await stat(workspace).catch(() => undefined))?.isDirectory()) {
    throw new HoldfastError(
      'no_workspace',
      `The workspace ${workspace} is not a folder. Create it, or name another with --workspace.`,
    );
  }
  const named = options.settingsFile || env.HOLDFAST_SETTINGS_FILE;
  const { layers } = await loadSettings({ env, workspace, settingsFile: named });
  return { ...options, workspace, settingsFile: named ? layers[0]?.file : undefined };
}

/** As `checkOptions`, for what `resume` changes: the run keeps whatever is not given. */
export async function checkChanges(changes: RunOptions, env: Environment): Promise<RunOptions> {
  checkLimits(changes);
  await checkKitFlags(changes);
  if (!changes.settingsFile) return changes;
  return { ...changes, settingsFile: (await checkOptions(changes, env)).settingsFile };
}

async function checkKitFlags({ kits }: RunOptions): Promise<void> {
  if (kits) await (await import('../sandbox/check.js')).checkKits(kits);
}

function checkLimits({ approvalTimeout, maxCost, model }: RunOptions): void {
  if (approvalTimeout !== undefined && !Duration.safeParse(approvalTimeout).success) {
    throw new HoldfastError(
      'invalid_input',
      `--approval-timeout cannot be "${approvalTimeout}". Give a time with its unit, such as 90s, 15m or 7d, of at most ten years.`,
    );
  }
  if (maxCost !== undefined && model !== undefined && costOf(model, NO_USAGE) === null) {
    throw new HoldfastError(
      'invalid_input',
      `Holdfast has no price for ${model}, so it cannot keep to --max-cost. Use --max-cycles instead.`,
    );
  }
}
