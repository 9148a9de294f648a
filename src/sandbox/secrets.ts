import { decodeText } from '../base/encoding.js';
import { readIfPresent, unless } from '../base/files.js';
import { userHome, type Environment } from '../base/home.js';
import { resolvePath } from '../base/paths.js';
import { isJsonObject } from '../protocol/json.js';
import type { Profile, Service } from './profile.js';

/** What a tool sees where a secret would be. */
export const PLACEHOLDER = 'proxy-managed';

/** Replacing anything shorter would garble ordinary output. */
const SHORTEST_REDACTED = 6;

/** A header with its real value, for requests to one host. */
export interface Injection {
  host: string;
  name: string;
  value: string;
}

export function secretOf({ variables, file }: Service, env: Environment): string | undefined {
  const fromVariable = variables.map((name) => env[name]?.trim()).find(Boolean);
  if (!file || (fromVariable && !file.first)) return fromVariable;
  return secretIn(secretFile(file.path, env), file.jsonPath) || fromVariable;
}

export function secretFile(path: string, env: Environment): string {
  return resolvePath(path, { cwd: userHome(env), home: userHome(env) });
}

export function injectionsOf({ services }: Profile, env: Environment): Injection[] {
  return services.flatMap((service) => {
    const secret = secretOf(service, env);
    if (!secret) return [];
    return service.headers.map(({ host, name, format, username }) => ({
      host,
      name,
      value: format.replace('%s', () => spell(secret, username)),
    }));
  });
}

/** Each secret, in every spelling that is sent. */
export function secretsOf(profile: Profile | undefined, env: Environment): string[] {
  return (profile?.services ?? []).flatMap((service) => {
    const secret = secretOf(service, env) ?? '';
    return secret.length < SHORTEST_REDACTED
      ? []
      : [...new Set([secret, ...service.headers.map(({ username }) => spell(secret, username))])];
  });
}

/** For a service that repeats what it was sent. */
export function redact(bytes: Buffer, secrets: readonly string[]): Buffer {
  return secrets.reduce((rest, secret) => {
    return rest.includes(secret)
      ? Buffer.from(
          rest.toString('latin1').replaceAll(Buffer.from(secret).toString('latin1'), PLACEHOLDER),
          'latin1',
        )
      : rest;
  }, bytes);
}

function spell(secret: string, username: string | undefined): string {
  return username === undefined ? secret : Buffer.from(`${username}:${secret}`).toString('base64');
}

function secretIn(file: string, jsonPath: string | undefined): string | undefined {
  const bytes = unless(['EISDIR', 'EACCES'], () => readIfPresent(file));
  const text = bytes && decodeText(bytes)?.text;
  if (!text || jsonPath === undefined) return text?.trim();
  try {
    const found = jsonPath
      .split('.')
      .reduce<unknown>((part, key) => (isJsonObject(part) ? part[key] : undefined), JSON.parse(text));
    return typeof found === 'string' ? found.trim() : undefined;
  } catch {
    // The parser's message would quote the file.
    return undefined;
  }
}
