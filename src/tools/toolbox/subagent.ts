import { basename, extname } from 'node:path';
import * as z from 'zod';
import { HoldfastError } from '../../base/errors.js';
import { listOf, readMarkdown, textOf } from '../../instructions/markdown.js';
import { costOf, DEFAULT_MODEL } from '../../model/catalog.js';
import { defineBuiltin } from '../builtin/define.js';
import type { SubagentRole, Tool, ToolSpec } from '../tool.js';
import { parseDescription } from './description.js';

const NEWEST = { opus: DEFAULT_MODEL, sonnet: 'claude-sonnet-5-5', haiku: 'claude-haiku-5-5' };
const NO_TOKENS = { inputTokens: 0, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 };

/** Nothing, for a Markdown file that is not a subagent. */
export async function readSubagent(path: string): Promise<ToolSpec | undefined> {
  const { fields, body } = await readMarkdown(path);
  if (textOf(fields, 'type').toLowerCase() !== 'subagent') return undefined;
  if (body === '')
    throw new HoldfastError('invalid_tool', 'It has no prompt. Write one below its front matter.');

  const stem = basename(path, extname(path));
  const { spec } = subagentTool({});
  const purpose = textOf(fields, 'description') || `The ${stem} subagent.`;
  return {
    ...spec,
    name: parseDescription(JSON.stringify({ name: stem }), path).name,
    description: `${purpose}\n${spec.description}`,
    source: {
      type: 'subagent',
      path,
      system: body,
      model: catalogModel(textOf(fields, 'model')),
      tools: listOf(fields, 'tools') ?? listOf(fields, 'toolpatterns'),
    },
  };
}

export function subagentTool({ system, model, tools }: SubagentRole, name = 'subagent'): Tool {
  return defineBuiltin({
    name,
    description:
      'It starts with a fresh context, sees nothing of this conversation, and gives a final report.',
    schema: z.strictObject({
      prompt: z.string().regex(/\S/, 'must not be empty').describe('The whole task.'),
    }),
    idempotent: false,
    plan: async ({ prompt }) => ({ type: 'subagent', prompt, system, model, tools }),
  });
}

/** A version that the catalog lacks gets the newest of its family. Any other model gets none, and so the run's. */
function catalogModel(written: string): string | undefined {
  const name = written
    .toLowerCase()
    .replace(/^.*[/:]/, '')
    .replace(/[. ]/g, '-');
  const id = name.startsWith('claude-') ? name : `claude-${name}`;
  if (costOf(id, NO_TOKENS) !== null) return id;
  return Object.entries(NEWEST).find(([family]) => name.split(/\W/).includes(family))?.[1];
}
