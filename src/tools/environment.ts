import type { Environment } from '../base/home.js';

const CREDENTIALS = [
  /^ANTHROPIC_.*(KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL|HEADERS)/,
  /^TEMPORAL_/,
  /^HOLDFAST_STORE$/,
];
const URL_WITH_LOGIN = /^\w+:\/\/[^/]*@/;

/** What a tool inherits: everything but the credentials for the model, Temporal and the store. */
export function toolEnvironment(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name, value]) => !isCredential(name, value)));
}

function isCredential(name: string, value = ''): boolean {
  if (name.startsWith('ANTHROPIC_') && URL_WITH_LOGIN.test(value)) return true;
  return CREDENTIALS.some((pattern) => pattern.test(name));
}
