import Anthropic from '@anthropic-ai/sdk';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { missingCredentials, setting } from './credentials.js';

const clients = new Map<string, Anthropic>();

/** For a profile's folder, federation and custom headers, the SDK itself reads `process.env`. */
export function clientFor(env: Environment): Anthropic {
  const missing = missingCredentials(env);
  if (missing) throw new HoldfastError('no_credentials', missing);

  const apiKey = setting(env, 'ANTHROPIC_API_KEY') ?? null;
  const authToken = apiKey ? null : (setting(env, 'ANTHROPIC_AUTH_TOKEN') ?? null);
  const profile = apiKey || authToken ? undefined : setting(env, 'ANTHROPIC_PROFILE');
  // A null, unlike undefined, keeps the SDK from falling back to `process.env`.
  const options = { apiKey, authToken, profile, baseURL: baseUrl(env) };
  const key = JSON.stringify(options);
  const client = clients.get(key) ?? new Anthropic({ ...options, maxRetries: 0 });
  clients.set(key, client);
  return client;
}

/** A client remembers that its profile failed to load, so after a fatal error the next request needs a new one. */
export function forgetClients(): void {
  clients.clear();
}

function baseUrl(env: Environment): string | null {
  const url = setting(env, 'ANTHROPIC_BASE_URL');
  if (!url) return null;
  if (/^https?:\/\/[^/@]+(\/|$)/i.test(url) && URL.canParse(url)) return url;
  throw new HoldfastError(
    'invalid_base_url',
    'ANTHROPIC_BASE_URL must be an http or https URL with no user name or password. Correct it or unset it.',
  );
}
