import { existsSync } from 'node:fs';
import type { Metadata, TLSConfig } from '@temporalio/client';
import { HoldfastError, messageOf } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { visibleLine } from '../base/text.js';
import type { ServerOptions } from './binary.js';
import { type ServerInfo, serverStatus, startServer } from './embedded.js';

/** The Temporal that a command talks to: the embedded server or a cluster. */
export interface Target {
  address: string;
  namespace: string;
  /** For `Connection.connect` and `NativeConnection.connect` alike. It may hold secrets, so never print it. */
  connectionOptions: {
    address: string;
    tls?: TLSConfig | boolean | null;
    apiKey?: string;
    metadata?: Metadata;
  };
  embedded: ServerInfo | undefined;
  uiUrl: string | undefined;
}

const CLOUD_ADDRESS = /\.(tmprl\.cloud|api\.temporal\.io)(:\d+)?$/i;

/** The cluster that the environment names, or else the embedded server, started if need be. */
export async function resolveTarget(options: ServerOptions): Promise<Target> {
  return (await clusterTarget(options.env)) ?? embeddedTarget(await startServer(options));
}

/** As `resolveTarget`, but starts nothing. */
export async function findTarget(env: Environment): Promise<Target | undefined> {
  const cluster = await clusterTarget(env);
  if (cluster) return cluster;
  const server = await serverStatus(env);
  return server && embeddedTarget(server);
}

/** The run's page in the Temporal UI, if the UI's address is known. */
export function workflowUrl({ uiUrl, namespace }: Target, runId: string): string | undefined {
  return (
    uiUrl && `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(runId)}`
  );
}

function embeddedTarget(server: ServerInfo): Target {
  const { address, uiUrl } = server;
  return { address, namespace: 'default', connectionOptions: { address }, embedded: server, uiUrl };
}

async function clusterTarget(env: Environment): Promise<Target | undefined> {
  if (!env.TEMPORAL_ADDRESS && !env.TEMPORAL_PROFILE && !env.TEMPORAL_CONFIG_FILE) return undefined;
  if (env.TEMPORAL_CONFIG_FILE && !existsSync(env.TEMPORAL_CONFIG_FILE)) {
    throw badSettings(`TEMPORAL_CONFIG_FILE names ${env.TEMPORAL_CONFIG_FILE}, which does not exist`);
  }
  const { namespace = 'default', connectionOptions } = await loadSettings(env);
  const { address, tls, apiKey, metadata } = connectionOptions;
  if (!address) return undefined;
  if (!isAddress(address)) throw badSettings(`the address "${address}" is not of the form host:port`);

  const cloudUi = CLOUD_ADDRESS.test(address) ? 'https://cloud.temporal.io' : undefined;
  return {
    address,
    namespace,
    connectionOptions: { address, tls, apiKey, metadata },
    embedded: undefined,
    uiUrl: env.HOLDFAST_TEMPORAL_UI_URL?.replace(/\/+$/, '') || cloudUi,
  };
}

async function loadSettings(
  env: Environment,
): Promise<{ namespace?: string; connectionOptions: Partial<Target['connectionOptions']> }> {
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  // An empty variable, which is how Compose passes an unset one, would override the profile's value.
  const set = Object.entries(env).flatMap(([name, value]) => (value ? [[name, value] as const] : []));
  try {
    return loadClientConnectConfig({ overrideEnvVars: Object.fromEntries(set) });
  } catch (error) {
    // After its first line, a TOML error quotes the file, which may hold a key.
    throw badSettings(messageOf(error).split('\n', 1).join(''));
  }
}

function isAddress(address: string): boolean {
  return /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i.test(address) && URL.canParse(`grpc://${address}`);
}

function badSettings(reason: string): HoldfastError {
  return new HoldfastError(
    'invalid_temporal_settings',
    `Cannot use the Temporal settings: ${visibleLine(reason)}. Correct them, or unset TEMPORAL_ADDRESS, ` +
      'TEMPORAL_PROFILE and TEMPORAL_CONFIG_FILE to use the embedded server.',
  );
}
