import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { bash } from './builtin/bash.js';
import { createFile } from './builtin/create-file.js';
import { editFile } from './builtin/edit-file.js';
import { read } from './builtin/read.js';
import type { Tool, ToolSpec } from './tool.js';
import { discoverToolboxes, type Discovery } from './toolbox/discover.js';
import { toolboxTool } from './toolbox/tool.js';

const BUILTINS = [bash, read, createFile, editFile];

/** Built-in tools, then toolbox tools by name. The prompt cache covers the list, so its order is stable. */
export async function discoverTools(options: { workspace: string; env: Environment }): Promise<Discovery> {
  const { specs, skipped } = await discoverToolboxes(options);
  return { specs: [...BUILTINS.map((tool) => tool.spec), ...specs], skipped };
}

/** Rebuilds a tool from what a run froze, without describing it again. */
export function toolFor(spec: ToolSpec): Tool {
  if (spec.source.type === 'toolbox') return toolboxTool(spec, spec.source);

  const builtin = BUILTINS.find((tool) => tool.spec.name === spec.name);
  if (!builtin) {
    throw new HoldfastError(
      'unknown_tool',
      `This worker has no built-in tool called ${spec.name}. Update it to the version that opened the run.`,
    );
  }
  return { ...builtin, spec };
}
