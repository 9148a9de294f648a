import { APIConnectionError, APIError } from '@anthropic-ai/sdk';
import { HoldfastError, messageOf } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { shorten, visibleLine } from '../base/text.js';
import { KEY_VARIABLES, keyVariable, setting } from './credentials.js';

/** `reason` is one line for a person. */
export type ModelFailure =
  | { type: 'retry'; reason: string; afterMs?: number }
  | { type: 'too_long'; reason: string }
  | { type: 'fatal'; reason: string };

interface Attempt {
  env: Environment;
  model: string;
  /** Whether the API had begun to stream a reply. */
  streaming: boolean;
  requestId?: string | null;
}

interface Diagnosis {
  type: ModelFailure['type'];
  cause: string;
  next: string;
}

const MAX_WAIT_MS = 24 * 60 * 60 * 1000;
const WILL_RETRY = 'It will be tried again.';

/** An error inside a stream has a type but no status. Any type that is not here is the server's fault. */
const STATUS_OF_TYPE = new Map([
  ['invalid_request_error', 400],
  ['authentication_error', 401],
  ['billing_error', 402],
  ['permission_error', 403],
  ['not_found_error', 404],
  ['request_too_large', 413],
  ['rate_limit_error', 429],
  ['overloaded_error', 529],
]);

const TOO_LONG =
  /prompt is too long|exceed context limit|request_json_values_limit_exceeded|too_large_after_decoding/i;
/** Only compaction, which leaves images out, cures these: a resume would send the same ones again. */
const BAD_IMAGES = /image_dimensions_too_large|media_processing_failed|many-images? requests/i;
const SPEND_LIMIT = /spend[_ ]limit|credit balance is too low|specified (\w+ )?API usage limits/i;

/** Decides what any error from a model call means for the run. */
export function classifyFailure(error: unknown, attempt: Attempt): ModelFailure {
  if (error instanceof HoldfastError && !attempt.streaming)
    return { type: 'fatal', reason: visibleLine(error.message) };

  const response = isApiError(error) ? error : undefined;
  const { type, cause, next } = diagnose(error, attempt);
  const detail = shorten(withoutKeys(response?.apiMessage ?? messageOf(rootCause(error)), attempt.env), 400);
  const requestId = response?.requestID ?? attempt.requestId;
  const facts = [response?.status, detail, requestId && `(request ${requestId})`].filter(Boolean).join(' ');
  const reason = visibleLine(`${cause}: ${facts.replace(/\.$/, '')}. ${next}`);
  const afterMs = type === 'retry' ? retryDelay(response?.headers) : undefined;
  return afterMs === undefined ? { type, reason } : { type: 'retry', reason, afterMs };
}

/** A token from a profile can be revoked before its time. The SDK has then dropped it, and will fetch another. */
export function isStaleToken(error: unknown, env: Environment): boolean {
  return isApiError(error) && error.status === 401 && !keyVariable(env);
}

function diagnose(error: unknown, attempt: Attempt): Diagnosis {
  if (isApiError(error) && !(error instanceof APIConnectionError)) return diagnoseResponse(error, attempt);
  if (attempt.streaming) return retry("The model's reply broke off");
  if (error instanceof APIConnectionError) {
    const next = `${WILL_RETRY} If this lasts, check the network and ANTHROPIC_BASE_URL.`;
    return { type: 'retry', cause: 'The model API could not be reached', next };
  }
  // The SDK's error for a failed token exchange is the only one with a `statusCode`.
  if (error instanceof Error && 'statusCode' in error && isTransient(Number(error.statusCode))) {
    return retry('The model API could not issue a token');
  }
  return fatal('The model request could not be sent', 'Check the Anthropic credentials and profile');
}

function diagnoseResponse(error: APIError, { env, model }: Attempt): Diagnosis {
  const status = error.status ?? STATUS_OF_TYPE.get(error.type ?? '') ?? 500;
  const said = `${error.errorCode} ${error.message}`;
  if (status === 413 || (status === 400 && TOO_LONG.test(said))) {
    const next = 'Shorten it, or use a model with a larger context window.';
    return { type: 'too_long', cause: 'The conversation is too long for the model', next };
  }
  if (status === 400 && BAD_IMAGES.test(said))
    return {
      type: 'too_long',
      cause: 'The model API refused an image',
      next: 'Fork the run from before it.',
    };
  if (status === 402 || (status < 500 && SPEND_LIMIT.test(said))) {
    return fatal('The account has reached a spend limit', 'Raise the limit or add credit');
  }
  // Its opposite is not obeyed: it is meant for a client that retries at once, and a run can outwait any outage.
  if (error.headers?.get('x-should-retry') === 'true' && !isTransient(status))
    return retry('The model API asks for another try');
  switch (status) {
    case 401: {
      const source = keyVariable(env) ?? 'the Anthropic profile';
      return fatal('The model API refused the key', `Correct ${source}`);
    }
    case 403:
      return fatal('The model API denied access', `Use a key that may use ${model}`);
    case 404:
      return fatal(`The model ${model} was not found`, "Check the model's name and ANTHROPIC_BASE_URL");
    case 429:
      return retry('The model API is limiting the rate of requests');
    case 529:
      return retry('The model API is overloaded');
    default:
      if (isTransient(status)) return retry('The model API failed');
      return fatal('The model API refused the request', 'Correct what it names');
  }
}

function retry(cause: string): Diagnosis {
  return { type: 'retry', cause, next: WILL_RETRY };
}

function fatal(cause: string, remedy: string): Diagnosis {
  return { type: 'fatal', cause, next: `${remedy}, then resume the run.` };
}

function isApiError(error: unknown): error is APIError {
  return error instanceof APIError;
}

function isTransient(status: number): boolean {
  return status >= 500 || [408, 409, 429, 499].includes(status);
}

function retryDelay(headers: Headers | undefined): number | undefined {
  const retryAfter = headers?.get('retry-after') || undefined;
  const delay = [
    Number(headers?.get('retry-after-ms') || undefined),
    Number(retryAfter) * 1000,
    Date.parse(retryAfter ?? '') - Date.now(),
  ].find((candidate) => !Number.isNaN(candidate));
  // With no wait left to obey, the caller's own backoff is better than retrying at once.
  return delay !== undefined && delay > 0 ? Math.min(Math.ceil(delay), MAX_WAIT_MS) : undefined;
}

/** "Connection error" says little: the reason, such as a refused connection, is at the end of the chain. */
function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error && error.cause.message
    ? rootCause(error.cause)
    : error;
}

/** Some gateways quote the key that they refuse. A very short key is a placeholder, and would match ordinary words. */
function withoutKeys(text: unknown, env: Environment): string {
  return KEY_VARIABLES.map((name) => setting(env, name) ?? '')
    .filter((key) => key.length >= 8)
    .reduce((rest, key) => rest.replaceAll(key, '[key]'), String(text));
}
