import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type ClientOptions, Connection, isGrpcServiceError } from '@temporalio/client';
import { HoldfastError, messageOf } from '../base/errors.js';
import { identify } from '../base/processes.js';
import { shorten, visibleLine } from '../base/text.js';
import type { Target } from './target.js';

const CONNECT_WITHIN_MS = 5000;
const EMBEDDED_PATIENCE_MS = 30_000;
const RECONNECT_PAUSE_MS = 200;
const GRPC_STATUS = { notFound: 5, permissionDenied: 7, unauthenticated: 16 };

/** A client whose namespace has just answered. The caller closes `client.connection`. */
export async function connectClient(
  target: Target,
  options?: Omit<ClientOptions, 'connection' | 'namespace'>,
): Promise<Client> {
  const { namespace } = target;
  const connection = await connectPatiently(target).catch((error: unknown) => {
    throw explain(target, error);
  });
  return new Client({ ...options, connection, namespace });
}

/** A cluster's address may be wrong, which is best said soon. An embedded server that is alive is only slow. */
async function connectPatiently(target: Target): Promise<Connection> {
  const deadline = performance.now() + EMBEDDED_PATIENCE_MS;
  for (;;) {
    try {
      return await connect(target);
    } catch (error) {
      const alive = target.embedded && identify(target.embedded.pid);
      if (!alive || performance.now() > deadline) throw error;
    }
    await sleep(RECONNECT_PAUSE_MS);
  }
}

async function connect({ connectionOptions, embedded, namespace }: Target): Promise<Connection> {
  const connection = Connection.lazy({
    ...connectionOptions,
    connectTimeout: CONNECT_WITHIN_MS,
    // gRPC would otherwise send even loopback traffic to the proxy in `https_proxy`, and give a new attempt the
    // stalled socket of the last.
    channelArgs: embedded ? { 'grpc.enable_http_proxy': 0, 'grpc.use_local_subchannel_pool': 1 } : {},
  });
  try {
    await connection.withDeadline(Date.now() + CONNECT_WITHIN_MS, async () => {
      await connection.ensureConnected();
      await connection.workflowService.describeNamespace({ namespace });
    });
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  }
}

function explain({ address, namespace, embedded }: Target, error: unknown): HoldfastError {
  const grpcError = [error, error instanceof Error && error.cause].find(isGrpcServiceError);
  const reason = visibleLine(shorten(grpcError?.details || messageOf(error), 200));
  const fail = (code: string, message: string): HoldfastError =>
    new HoldfastError(code, message, { cause: error });
  const status: number | undefined = grpcError?.code;

  if (status === GRPC_STATUS.notFound) {
    return fail(
      'namespace_not_found',
      `Temporal at ${address} has no namespace "${visibleLine(namespace)}". ` +
        'Set TEMPORAL_NAMESPACE to one that exists, or create it with `temporal operator namespace create`.',
    );
  }
  if (status === GRPC_STATUS.permissionDenied || status === GRPC_STATUS.unauthenticated) {
    return fail(
      'temporal_refused',
      `Temporal at ${address} refused access to the namespace "${visibleLine(namespace)}" (${reason}). ` +
        'Check TEMPORAL_API_KEY or your client certificate, and TEMPORAL_NAMESPACE.',
    );
  }
  const nextStep = embedded
    ? 'Restart it with `holdfast server stop` and `holdfast server start`; its runs are kept.'
    : 'Check that it is running, and check TEMPORAL_ADDRESS (or your profile) and the TLS settings. ' +
      'With no address, Holdfast uses its embedded server.';
  return fail('temporal_unreachable', `Cannot reach Temporal at ${address} (${reason}). ${nextStep}`);
}
