import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Environment, userHome } from '../base/home.js';

/** The variables that hold a secret for the API, in the SDK's order of precedence. */
export const KEY_VARIABLES = ['ANTHROPIC_API_KEY', 'ANTHROPIC_AUTH_TOKEN'] as const;

/** Reads a variable as the SDK does: trimmed, and unset when empty. */
export function setting(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || undefined;
}

/** The one that the SDK takes its key from, if any is set. */
export function keyVariable(env: Environment): string | undefined {
  return KEY_VARIABLES.find((name) => setting(env, name));
}

/**
 * What to tell a person when the SDK would find no way to authenticate. It follows the SDK's search without
 * loading the SDK. Whether the credentials are good, only the API can say.
 */
export function missingCredentials(env: Environment): string | undefined {
  const variable = keyVariable(env);
  if (variable) {
    if (/^[ -~]+$/.test(setting(env, variable) ?? '')) return undefined;
    return `${variable} holds a line break or another character that no key has. Copy the key again.`;
  }
  if (/^\s*authorization\s*:/im.test(env.ANTHROPIC_CUSTOM_HEADERS ?? '')) return undefined;

  const directory = configDirectory(env);
  const profile = setting(env, 'ANTHROPIC_PROFILE');
  const profileFile = join(directory, 'configs', `${profile ?? 'default'}.json`);
  if (existsSync(profileFile)) return undefined;
  if (profile)
    return `ANTHROPIC_PROFILE names a profile, but ${profileFile} does not exist. Correct it or unset it.`;
  if (existsSync(join(directory, 'active_config'))) return undefined;
  if (setting(env, 'ANTHROPIC_FEDERATION_RULE_ID') && setting(env, 'ANTHROPIC_ORGANIZATION_ID'))
    return undefined;
  return 'No Anthropic API key was found. Set ANTHROPIC_API_KEY to a key from https://platform.claude.com.';
}

function configDirectory(env: Environment): string {
  const configHome = setting(env, 'XDG_CONFIG_HOME') ?? join(userHome(env), '.config');
  return setting(env, 'ANTHROPIC_CONFIG_DIR') ?? join(configHome, 'anthropic');
}
