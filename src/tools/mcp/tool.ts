import { HoldfastError, messageOf } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import type { JsonObject } from '../../protocol/json.js';
import type { SettingsOptions } from '../../settings/load.js';
import { invalidArguments } from '../arguments.js';
import type { FunctionEffect, Tool, ToolSource, ToolSpec } from '../tool.js';
import { declaredKeys, renameKeys, toDeclaredSchema } from '../toolbox/api-schema.js';
import { checkAgainst } from '../toolbox/validate.js';
import type { ServerConfig } from './config.js';
import type { Reply } from './connection.js';
import { isIncluded } from './discover.js';
import type { Pool } from './pool.js';
import { toToolResult } from './result.js';
import { findServers } from './servers.js';

type McpSource = Extract<ToolSource, { type: 'mcp' }>;

interface Host {
  pool: Pool;
  /** The worker's whole environment, since the user's own config may pass on a credential. */
  env: Environment;
}

export function mcpTool(spec: ToolSpec, source: McpSource, { pool, env }: Host): Tool {
  const names = declaredKeys(spec.inputSchema);
  return {
    spec,
    idempotent: source.idempotent,

    validate(args) {
      // Two spellings of one parameter would let the gate judge one value while the tool gets the other.
      const misspelt = [...names].find(([, declared]) => Object.hasOwn(args, declared));
      const problem = misspelt
        ? `"${misspelt[1]}" is called ${misspelt[0]} here`
        : checkAgainst(toDeclaredSchema(spec.inputSchema), renameKeys(args, names));
      return problem && invalidArguments(spec, problem);
    },

    async plan(args, { workspace, settingsFile }) {
      const config = await currentConfig(source, { env, workspace, settingsFile });
      return callEffect(source, renameKeys(args, names), { pool, config });
    },
  };
}

/** Read for every call, so that an edit, or the end of trust, applies at once. */
async function currentConfig(source: McpSource, options: SettingsOptions): Promise<ServerConfig> {
  const unusable = (reason: string): HoldfastError =>
    new HoldfastError(
      'invalid_server',
      `The call was not sent to the MCP server ${source.server}. ${reason}`,
    );
  const { servers } = await findServers(options);
  const server = servers.find(({ name, origin }) => name === source.server && origin === source.origin);
  if (!server) throw unusable('The settings no longer name it.');
  if (server.state !== 'usable') throw unusable(server.reason);
  if (!isIncluded(source.tool, server.config)) throw unusable('Its includeTools no longer has this tool.');
  return server.config;
}

function callEffect(
  { server, tool }: McpSource,
  args: JsonObject,
  { pool, config }: { pool: Pool; config: ServerConfig },
): FunctionEffect {
  return {
    type: 'function',
    timeoutMs: config.timeoutMs,
    async run(signal) {
      const send = (): Promise<Reply> =>
        pool.use(config, (connection) => connection.call({ name: tool, arguments: args }, signal), signal);
      const reply = await send()
        // A server that has restarted turns the old session away.
        .then((first) => (first.type === 'unsent' ? send() : first))
        .catch((error: unknown): Reply => ({ type: 'unsent', cause: messageOf(error) }));

      switch (reply.type) {
        case 'result':
          return toToolResult(reply.result);
        case 'error':
          return {
            content: `The MCP server ${server} answered with an error: ${reply.cause}`,
            isError: true,
          };
        case 'unsent':
          return {
            content: `The call did not reach the MCP server ${server}: ${reply.cause}`,
            isError: true,
          };
        case 'lost':
          return { lost: `the MCP server ${server} gave no result (${reply.cause})` };
      }
    },
  };
}
