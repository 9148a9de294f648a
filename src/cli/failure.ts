import { inspect } from 'node:util';
import { HoldfastError, messageOf } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { shorten, visible } from '../base/text.js';

/** Cancelled, deadline exceeded, internal and unavailable: what gRPC says of a server that went away. */
const LOST_GRPC_CODES = new Set([1, 4, 13, 14]);

/** The cause and the next step, safe for a terminal. */
export function explainFailure(error: unknown, env: Environment): string {
  const stack = env.HOLDFAST_LOG === 'debug' ? `\n${inspect(error)}` : '';
  return visible(explain(error) + stack);
}

function explain(error: unknown): string {
  if (error instanceof HoldfastError) return error.message;
  const grpc = grpcCause(error);
  const reason = shorten(grpc?.details ?? messageOf(error), 500).replace(/\.?\s*$/, '');
  if (grpc ? LOST_GRPC_CODES.has(grpc.code) : error instanceof Error && error.name === 'TransportError') {
    return `Lost the connection to Temporal (${reason}). Runs are kept. Check it with \`holdfast doctor\`, then try again.`;
  }
  const what = grpc ? `Temporal refused the request: ${reason}` : reason;
  return `${what}. \`holdfast doctor\` checks the set-up, and HOLDFAST_LOG=debug shows where this arose.`;
}

function grpcCause(error: unknown): { code: number; details: string } | undefined {
  if (!(error instanceof Error)) return undefined;
  if ('code' in error && typeof error.code === 'number' && 'details' in error)
    return { code: error.code, details: String(error.details) };
  return grpcCause(error.cause);
}
