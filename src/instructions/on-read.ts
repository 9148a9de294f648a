import { dirname } from 'node:path';
import { isInside } from '../base/paths.js';
import type { CallContext, ToolResult } from '../tools/tool.js';
import { present } from './gathering.js';
import { gatherOpening } from './opening.js';
import { Reach } from './reach.js';

const PREFACE = 'The following is not part of what you read. These instructions apply to it, so follow them.';

/** Appends the instructions that apply to `file`, a real path, and that the run has not been shown yet. */
export async function withInstructions(
  result: ToolResult,
  file: string,
  context: CallContext,
): Promise<ToolResult> {
  const reach = new Reach(context);
  const gathering = await gatherOpening(context, reach);
  gathering.take();
  for (const folder of foldersBetween(reach.root, file)) await gathering.addFolder(folder, reach.root);
  await gathering.addMatching(file);
  const { instructions, warnings } = gathering.take();
  if (instructions.length + warnings.length === 0) return result;

  const shown = await context.state();
  const fresh = instructions.filter(({ path }) => !shown[keyOf(path)]);
  const notes = warnings.filter((warning) => !shown[keyOf(warning)]);
  const parts = [...(fresh.length > 0 ? [PREFACE, present(fresh)] : []), ...notes];
  if (parts.length === 0) return result;

  const { content } = result;
  const text = parts.join('\n\n');
  return {
    ...result,
    content: typeof content === 'string' ? `${content}\n\n${text}` : [...content, { type: 'text', text }],
    state: Object.fromEntries(
      [...fresh.map(({ path }) => path), ...notes].map((name) => [keyOf(name), true]),
    ),
  };
}

function keyOf(name: string): string {
  return `instructions:${name}`;
}

/** Below the root, outermost first. */
function foldersBetween(root: string, file: string): string[] {
  const folder = dirname(file);
  return folder !== root && isInside(root, folder) ? [...foldersBetween(root, folder), folder] : [];
}
