// What runs first inside the sandbox. A tool's environment is set here, and not outside, where its PATH or
// LD_PRELOAD could make the wrapper itself run what the agent has written.
import { join } from 'node:path';
import type { Environment } from '../base/home.js';
import { shellQuote } from '../base/text.js';
import { withPlaces, type Places } from '../kits/compose.js';
import { URL_WITH_LOGIN } from '../tools/environment.js';
import type { Command } from '../tools/tool.js';
import { destinationOf, isLoopback } from './hosts.js';
import type { Profile } from './profile.js';
import { PLACEHOLDER } from './secrets.js';

const SECRET_NAME =
  /(^|_)(API_?KEY|KEY|TOKEN|SECRET|PASSWORD|PASSWD|PASS|PAT|CREDENTIALS?|AUTH)(_|$)|^PGPASSWORD$|_PWD$|^GIT_CONFIG_(COUNT|VALUE)/i;

/** The library sets these, to lead to its proxy. */
const PROXY_NAME = /_proxy$|^GIT_SSH_COMMAND$/i;
const TRUST_NAME = /^(SSL_CERT_FILE|NODE_EXTRA_CA_CERTS|\w+_CA_BUNDLE|\w+_CAINFO|PIP_CERT)$/;

/** The library starts its two listeners for the proxy in the background, and a quick command would find them closed. */
const AWAIT_PROXY = `for try in {1..2000}; do
  { read -r _; read -r _ _ four _; } </proc/net/sockstat
  { read -r _ _ six _ </proc/net/sockstat6; } 2>/dev/null
  ((four + six >= 2)) && break
  sleep 0.002
done`;

export function scriptFor(
  { argv, cwd, env }: Command,
  profile: Profile,
  places: Places & { temp: string },
): string {
  const exports = Object.entries(environmentFor(env, profile, places)).flatMap(([name, value]) =>
    value !== undefined && /^[A-Za-z_]\w*$/.test(name)
      ? [`export ${name}=${shellQuote(value)} 2>/dev/null`]
      : [],
  );
  return [
    AWAIT_PROXY,
    `cd ${shellQuote(cwd)} || exit`,
    ...exports,
    `exec ${argv.map(shellQuote).join(' ')}\n`,
  ].join('\n');
}

function environmentFor(
  env: Environment,
  { allow, variables, services, kits }: Profile,
  places: Places & { temp: string },
): Environment {
  const sources = new Set(services.flatMap((service) => service.variables));
  const inherited = Object.entries(env).filter(([name, value = '']) => {
    const librarys = PROXY_NAME.test(name) || (services.length > 0 && TRUST_NAME.test(name));
    return !librarys && !sources.has(name) && !SECRET_NAME.test(name) && !URL_WITH_LOGIN.test(value);
  });
  // The sandbox has a loopback of its own, for the servers that its commands start. The machine's is behind the proxy.
  const direct = allow.some((pattern) =>
    isLoopback(destinationOf(pattern.replace(/:[\d*-]+$/, ''), 0)?.host ?? ''),
  )
    ? ''
    : 'localhost,127.0.0.1,::1';
  const cache = join(places.temp, 'cache');
  return {
    ...Object.fromEntries(inherited),
    ...(kits.length > 0
      ? { HOME: places.home, PATH: `${places.home}/.local/bin:${env.PATH}` }
      : { XDG_CACHE_HOME: cache, npm_config_cache: join(cache, 'npm') }),
    NO_PROXY: direct,
    no_proxy: direct,
    TMPDIR: places.temp,
    ...Object.fromEntries(
      Object.entries(variables).map(([name, value]) => [name, withPlaces(value, places)]),
    ),
    ...Object.fromEntries(
      services.flatMap(({ placeholders }) => placeholders).map((name) => [name, PLACEHOLDER]),
    ),
  };
}
