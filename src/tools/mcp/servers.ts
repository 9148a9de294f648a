// Which servers the settings and the skills name, and which of those may be used now.
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { getNodeValue } from 'jsonc-parser';
import { decodeText } from '../../base/encoding.js';
import { ignoring, messageOf } from '../../base/errors.js';
import { isJsonObject } from '../../protocol/json.js';
import { parseJsonc } from '../../settings/jsonc.js';
import { loadSettings, type Settings, type SettingsOptions } from '../../settings/load.js';
import { MAX_MEBIBYTES } from '../../settings/read.js';
import { rootOf } from '../../settings/trust/standing.js';
import { toolEnvironment } from '../environment.js';
import { findSkills } from '../skills/find.js';
import type { Discovery } from '../toolbox/discover.js';
import { isTurnedOff, parseServer, type ServerConfig } from './config.js';
import { whyForbidden } from './permissions.js';

/** A map from names to entries, as it is written. */
interface Listing {
  file: string;
  /** `user`, `workspace` or `skill:NAME`. Unlike the file, it is the same on every worker. */
  origin: string;
  /** Whether it is the user's own. */
  own: boolean;
  trusted: boolean;
  servers: unknown;
}

type Standing =
  | { state: 'usable'; config: ServerConfig }
  | { state: 'off' | 'untrusted' | 'forbidden' | 'malformed'; reason: string };

export type Server = Pick<Listing, 'file' | 'origin'> & { name: string } & Standing;

/** The user's first, then the workspace's, then the skills'. A name may come more than once. */
export async function findServers(
  options: SettingsOptions,
): Promise<{ servers: Server[]; skipped: Discovery['skipped'] }> {
  const settings = await loadSettings(options);
  const skipped: Discovery['skipped'] = [];
  const listings = settings.layers.map(({ file, scope, trusted, mcpServers }): Listing => {
    return { file, origin: scope, own: scope === 'user', trusted, servers: mcpServers };
  });
  for (const { name, folder, trusted, broughtBy } of (await findSkills(options)).skills) {
    const file = join(folder, 'mcp.json');
    try {
      const servers = await readSkillServers(file);
      listings.push({ file, origin: `skill:${name}`, own: trusted && !broughtBy, trusted, servers });
    } catch (error) {
      skipped.push({ path: file, reason: messageOf(error) });
    }
  }

  const servers = listings.flatMap((listing) => {
    const { file, origin } = listing;
    const entries = listing.servers ?? {};
    if (isJsonObject(entries)) {
      return Object.entries(entries).map(([name, entry]): Server => {
        return { name, file, origin, ...judge(entry, listing, { ...options, settings }) };
      });
    }
    skipped.push({ path: file, reason: 'Its MCP servers must be an object, with a key for each server.' });
    return [];
  });
  return { servers, skipped };
}

function judge(
  entry: unknown,
  { own, trusted }: Listing,
  options: SettingsOptions & { settings: Settings },
): Standing {
  if (isTurnedOff(entry)) return { state: 'off', reason: 'It is disabled.' };
  const workspace = rootOf(options);
  if (!trusted) {
    const reason = `The workspace is not trusted as it is now. A person has to run \`holdfast trust\` in ${workspace}`;
    return { state: 'untrusted', reason };
  }
  try {
    // The commands that only a person may run refuse while this is set. A server outlives any one call.
    const inherited = { ...toolEnvironment(options.env), HOLDFAST_CALL_ID: 'mcp' };
    const config = parseServer(entry, { workspace, inherited, variables: own ? options.env : inherited });
    const reason = whyForbidden(config, options.settings);
    return reason === undefined ? { state: 'usable', config } : { state: 'forbidden', reason };
  } catch (error) {
    return { state: 'malformed', reason: messageOf(error) };
  }
}

/** Amp's form is the bare map. Other programs put it under `mcpServers`. */
async function readSkillServers(file: string): Promise<unknown> {
  const stats = await stat(file).catch(ignoring('ENOENT', 'ENOTDIR'));
  if (!stats) return undefined;
  const fits = stats.isFile() && stats.size <= MAX_MEBIBYTES * 2 ** 20;
  const decoded = fits && decodeText(await readFile(file));
  if (!decoded) throw new Error(`It must be a file of at most ${MAX_MEBIBYTES} MiB, in UTF-8 or UTF-16.`);
  const root = parseJsonc({ file, text: decoded.text });
  const value: unknown = root && getNodeValue(root);
  return isJsonObject(value) ? (value.mcpServers ?? value) : value;
}
