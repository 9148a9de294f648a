import { HoldfastError } from '../base/errors.js';
import type { SettingsOptions } from '../settings/load.js';
import { bash } from './builtin/bash.js';
import { createFile } from './builtin/create-file.js';
import { editFile } from './builtin/edit-file.js';
import { read } from './builtin/read.js';
import { task } from './builtin/task.js';
import type { Tool, ToolSpec } from './tool.js';
import { discoverToolboxes, type Discovery } from './toolbox/discover.js';
import { toolboxTool } from './toolbox/tool.js';

const BUILTINS = [bash, read, createFile, editFile, task];

/** All the tools that one worker can offer and run. */
export class Toolkit {
  readonly #defined: readonly Tool[];

  constructor(defined: readonly Tool[] = []) {
    this.#defined = defined;
  }

  /** The tools for a new run. The prompt cache covers the list, so its order is stable. */
  async discover(options: SettingsOptions): Promise<Discovery> {
    const { specs, skipped } = await discoverToolboxes(options);
    return { specs: [...[...BUILTINS, ...this.#defined].map((tool) => tool.spec), ...specs], skipped };
  }

  /** Rebuilds a tool from what a run froze, without describing it again. */
  toolFor(spec: ToolSpec): Tool {
    switch (spec.source.type) {
      case 'toolbox':
        return toolboxTool(spec, spec.source);
      case 'defined':
        return find(this.#defined, spec, 'Start a worker that passes it to createWorker.');
      default:
        return find(BUILTINS, spec, 'Update it to the version that opened the run.');
    }
  }

  async close(): Promise<void> {}
}

/** The error makes the call wait, since another worker may have the tool. */
function find(tools: readonly Tool[], spec: ToolSpec, advice: string): Tool {
  const tool = tools.find((each) => each.spec.name === spec.name);
  if (!tool)
    throw new HoldfastError('unknown_tool', `This worker has no tool called ${spec.name}. ${advice}`);
  return { ...tool, spec };
}
