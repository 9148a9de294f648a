import type { Environment } from '../base/home.js';

const CREDENTIALS = [
  /^ANTHROPIC_.*(KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL|HEADERS)/,
  /^TEMPORAL_/,
  /^HOLDFAST_(STORE|UI_TOKEN)$/,
  /^OTEL_EXPORTER_OTLP_.*HEADERS$/,
];

/** The driver falls back on these. With a store of files they are the user's own, for the project's database. */
const POSTGRES_LOGIN = /^PGPASS(WORD|FILE)$/;
export const URL_WITH_LOGIN = /^\w[\w+.-]*:\/\/[^/]*@/;

/** What a tool inherits: everything but the credentials for the model, Temporal, the store and telemetry. */
export function toolEnvironment(env: Environment): Environment {
  const isStoreLogin = (name: string): boolean =>
    POSTGRES_LOGIN.test(name) && Boolean(env.HOLDFAST_STORE?.startsWith('postgres'));
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => !isCredential(name, value) && !isStoreLogin(name)),
  );
}

function isCredential(name: string, value = ''): boolean {
  if (name.startsWith('ANTHROPIC_') && URL_WITH_LOGIN.test(value)) return true;
  return CREDENTIALS.some((pattern) => pattern.test(name));
}
