import * as z from 'zod';
import { globMatcher } from '../../permissions/pattern.js';
import { explainIssues } from '../../protocol/json.js';
import type { Settings } from '../../settings/load.js';
import type { ServerConfig } from './config.js';

const McpPermissions = z.array(
  z.object({
    matches: z.partialRecord(z.enum(['command', 'args', 'url']), z.string()),
    action: z.enum(['allow', 'reject']),
  }),
);

/**
 * Why `mcpPermissions` forbids a server, if it does. No match allows and the user's rules come first, so a
 * workspace's can only forbid more, and count without trust.
 */
export function whyForbidden({ endpoint }: ServerConfig, { layers }: Settings): string | undefined {
  const facts: Record<string, string> =
    endpoint.type === 'http'
      ? { url: endpoint.url }
      : { command: endpoint.command, args: endpoint.args.join(' ') };
  const holds = ([key, glob]: [string, string]): boolean =>
    facts[key] !== undefined && globMatcher(glob)(facts[key]);

  for (const { file, mcpPermissions } of layers) {
    const { data: rules, error } = McpPermissions.safeParse(mcpPermissions ?? []);
    if (error) return `It stays off until mcpPermissions in ${file} is valid: ${explainIssues(error)}.`;
    const index = rules.findIndex(({ matches }) => Object.entries(matches).every(holds));
    if (rules[index]?.action === 'reject') return `Rule ${index} of mcpPermissions in ${file} rejects it.`;
    if (index >= 0) break;
  }
  return undefined;
}
