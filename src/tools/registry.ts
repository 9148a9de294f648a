import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import type { SettingsOptions } from '../settings/load.js';
import { bash } from './builtin/bash.js';
import { createFile } from './builtin/create-file.js';
import { editFile } from './builtin/edit-file.js';
import { glob } from './builtin/glob.js';
import { grep } from './builtin/grep.js';
import { read } from './builtin/read.js';
import { task } from './builtin/task.js';
import { todoRead, todoWrite } from './builtin/todos.js';
import { discoverMcp, type McpDiscovery } from './mcp/discover.js';
import { Pool } from './mcp/pool.js';
import { mcpTool } from './mcp/tool.js';
import { selectTools, type Selection, type SelectionOptions } from './selection.js';
import { findSkills } from './skills/find.js';
import { skillSpecs, skillTool } from './skills/tool.js';
import type { Tool, ToolSpec } from './tool.js';
import { discoverToolboxes } from './toolbox/discover.js';
import { subagentTool } from './toolbox/subagent.js';
import { toolboxTool } from './toolbox/tool.js';

const BUILTINS = [bash, read, createFile, editFile, grep, glob, todoWrite, todoRead, task];

/** All the tools that one worker can offer and run. */
export class Toolkit {
  readonly #defined: readonly Tool[];
  readonly #env: Environment;
  readonly #pool = new Pool();

  constructor(defined: readonly Tool[] = [], env: Environment = process.env) {
    this.#env = env;
    this.#defined = defined;
  }

  /** The tools for a new run. The prompt cache covers the list, so its order is stable. */
  async discover(options: SelectionOptions): Promise<McpDiscovery & Selection> {
    const found = await this.#findAll(options);
    return { ...found, ...(await selectTools(found, options)) };
  }

  /** Every source's tools. Of two with one name, the earlier will win. */
  async #findAll(options: SettingsOptions): Promise<McpDiscovery> {
    const { skills, skipped } = await findSkills(options);
    const [toolboxes, mcp] = await Promise.all([
      discoverToolboxes(options, skills),
      discoverMcp(options, this.#pool),
    ]);
    const own = [...BUILTINS, ...this.#defined].map((tool) => tool.spec);
    return {
      specs: [...own, ...skillSpecs(skills), ...toolboxes.specs, ...mcp.specs],
      skipped: [...skipped, ...toolboxes.skipped, ...mcp.skipped],
      mcpServers: mcp.mcpServers,
    };
  }

  /** Rebuilds a tool from what a run froze, without describing it again. */
  toolFor(spec: ToolSpec): Tool {
    switch (spec.source.type) {
      case 'toolbox':
        return toolboxTool(spec, spec.source);
      case 'subagent':
        return { ...subagentTool(spec.source, spec.name), spec };
      case 'mcp':
        return mcpTool(spec, spec.source, { pool: this.#pool, env: this.#env });
      case 'defined':
        return find(this.#defined, spec, 'Start a worker that passes it to createWorker.');
      default:
        if (spec.source.skills) return { ...skillTool(spec.source.skills), spec };
        return find(BUILTINS, spec, 'Update it to the version that opened the run.');
    }
  }

  async close(): Promise<void> {
    await this.#pool.close();
  }
}

/** The error makes the call wait, since another worker may have the tool. */
function find(tools: readonly Tool[], spec: ToolSpec, advice: string): Tool {
  const tool = tools.find((each) => each.spec.name === spec.name);
  if (!tool)
    throw new HoldfastError('unknown_tool', `This worker has no tool called ${spec.name}. ${advice}`);
  return { ...tool, spec };
}
