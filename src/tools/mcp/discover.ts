import * as z from 'zod';
import { messageOf } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { globMatcher } from '../../permissions/pattern.js';
import {
  explainIssues,
  isJsonObject,
  JsonObject,
  nestsDeeperThan,
  withoutLoneSurrogates,
} from '../../protocol/json.js';
import type { SettingsOptions } from '../../settings/load.js';
import type { ToolSpec } from '../tool.js';
import { toApiSchema } from '../toolbox/api-schema.js';
import type { Discovery } from '../toolbox/discover.js';
import type { ServerConfig } from './config.js';
import { withApiNames } from './names.js';
import { connectionKey, type Pool } from './pool.js';
import { findServers, type Server } from './servers.js';

const MAX_TOOLS_PER_SERVER = 200;
const MAX_NESTING = 40;
const MAX_TOOL_CHARACTERS = 100_000;

const Listed = z.object({
  name: z.string().min(1),
  description: z.string().nullish(),
  inputSchema: JsonObject.nullish(),
  annotations: JsonObject.nullish(),
});

export interface McpDiscovery extends Discovery {
  mcpServers: { name: string; status: 'connected' | 'connection-failed' | 'disabled' }[];
}

type Offered = Omit<ToolSpec, 'name'> & { server: string; tool: string };

interface Report {
  server: Server;
  status: McpDiscovery['mcpServers'][number]['status'];
  tools: Offered[];
  problems: string[];
}

/** Connects to every server at once. No fault of a server is thrown. */
export async function discoverMcp(options: SettingsOptions, pool: Pool): Promise<McpDiscovery> {
  const { servers, skipped } = await findServers(options);
  const holders = new Map<string, Server>();
  for (const server of servers) {
    const holder = holders.get(server.name);
    if (!holder || (holder.state === 'untrusted' && server.state !== 'untrusted'))
      holders.set(server.name, server);
  }
  const reports = await Promise.all(
    servers.map((server) => survey(server, holders.get(server.name) ?? server, pool)),
  );

  for (const { server, problems } of reports) {
    const path = `${server.file} (MCP server ${server.name})`;
    const untrusted = server.state === 'untrusted' && { untrusted: true };
    skipped.push(...problems.map((reason) => ({ path, reason, ...untrusted })));
  }
  const offered = new Map<string, Offered>();
  for (const tool of reports.flatMap(({ tools }) => tools)) {
    const key = JSON.stringify([tool.server, tool.tool]);
    if (!offered.has(key)) offered.set(key, tool);
  }
  const sorted = [...offered].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, tool]) => tool);
  return {
    specs: withApiNames(sorted).map(({ server: _server, tool: _tool, ...spec }) => spec),
    skipped,
    mcpServers: reports
      .filter(({ server }) => holders.get(server.name) === server)
      .map(({ server, status }) => ({ name: server.name, status })),
  };
}

/** `holder` is the first server of that name. Skills that share a server may each include other tools of it. */
async function survey(server: Server, holder: Server, pool: Pool): Promise<Report> {
  const without = (status: Report['status'], ...problems: string[]): Report => {
    return { server, status, tools: [], problems };
  };
  if (server.state === 'off') return without('disabled');
  if (server.state !== 'usable')
    return without(server.state === 'malformed' ? 'connection-failed' : 'disabled', server.reason);
  if (holder.state !== 'usable' || connectionKey(holder.config) !== connectionKey(server.config))
    return without('disabled', `${holder.file} comes first and has another server of that name.`);
  try {
    const listed = await pool.use(server.config, (connection) => connection.listTools());
    return { server, status: 'connected', ...offer(listed, server, server.config) };
  } catch (error) {
    return without('connection-failed', `Cannot connect: ${messageOf(error)}`);
  }
}

function offer(listed: unknown[], server: Server, config: ServerConfig): Pick<Report, 'tools' | 'problems'> {
  const nameOf = (tool: unknown): string =>
    isJsonObject(tool) && typeof tool.name === 'string' ? tool.name : '';
  const included = listed.filter((tool) => isIncluded(nameOf(tool), config));
  const tools: Offered[] = [];
  const problems: string[] = [];
  if (included.length > MAX_TOOLS_PER_SERVER) {
    problems.push(
      `Only the first ${MAX_TOOLS_PER_SERVER} of its ${included.length} tools are offered. Choose with includeTools.`,
    );
  }
  for (const tool of included.slice(0, MAX_TOOLS_PER_SERVER)) {
    try {
      tools.push(parseTool(tool, server));
    } catch (error) {
      problems.push(`Its tool "${shorten(nameOf(tool), 128)}" is left out. ${messageOf(error)}`);
    }
  }
  return { tools, problems };
}

export function isIncluded(tool: string, { includeTools }: ServerConfig): boolean {
  return includeTools.some((glob) => globMatcher(glob)(tool));
}

function parseTool(listed: unknown, { name: server, origin }: Server): Offered {
  if (nestsDeeperThan(listed, MAX_NESTING)) throw new Error(`It nests more than ${MAX_NESTING} deep.`);
  const json = JSON.stringify(listed, withoutLoneSurrogates);
  if (json.length > MAX_TOOL_CHARACTERS)
    throw new Error(`It is over ${MAX_TOOL_CHARACTERS} characters long.`);
  const { data, error } = Listed.safeParse(JSON.parse(json));
  if (error) throw new Error(`It is not valid: ${explainIssues(error)}.`);

  const { name: tool, description, inputSchema, annotations } = data;
  const idempotent = annotations?.idempotentHint === true || annotations?.readOnlyHint === true;
  return {
    server,
    tool,
    description: description?.trim() || tool,
    inputSchema: toApiSchema(inputSchema ?? {}),
    source: { type: 'mcp', server, origin, tool, idempotent },
  };
}
