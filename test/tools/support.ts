import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { messageOf } from '../../src/base/errors.js';
import type { JsonObject } from '../../src/protocol/json.js';
import { Toolkit } from '../../src/tools/registry.js';
import { ToolSpec, type Effect, type ToolResult } from '../../src/tools/tool.js';

/** A temporary workspace that is also HOME, and the means to call tools in it. */
export function workbench(variables: Record<string, string> = {}) {
  const workspace = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-tools-')));
  onTestFinished(() => rmSync(workspace, { recursive: true }));
  const env = { PATH: process.env.PATH, HOME: workspace, ...variables };
  const context = { runId: 'run-1', callId: 'call-1', workspace, env };
  const toolkit = new Toolkit();
  let discovery: ReturnType<Toolkit['discover']> | undefined;

  const at = (path: string) => join(workspace, path);
  const discover = () => (discovery ??= toolkit.discover({ workspace, env }));

  async function tool(name: string) {
    const spec = (await discover()).specs.find((found) => found.name === name);
    return toolkit.toolFor(ToolSpec.parse(JSON.parse(JSON.stringify(spec))));
  }

  async function call(name: string, args: JsonObject): Promise<ToolResult> {
    const chosen = await tool(name);
    const problem = chosen.validate(args);
    if (problem) return { content: problem, isError: true };
    try {
      return await carryOut(await chosen.plan(args, context));
    } catch (error) {
      return { content: messageOf(error), isError: true };
    }
  }

  function put(path: string, content: string | Uint8Array, mode = 0o644) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), content, { mode });
  }

  const script = (path: string, body: string) => put(path, `#!/bin/sh\n${body}\n`, 0o755);
  return { workspace, env, context, at, put, script, discover, tool, call };
}

/** Stands in for the executor, with none of its guarantees. */
async function carryOut(effect: Effect): Promise<ToolResult> {
  if (effect.type === 'function') return effect.run(AbortSignal.timeout(effect.timeoutMs));
  if (effect.type === 'write') {
    mkdirSync(dirname(effect.path), { recursive: true });
    writeFileSync(effect.path, effect.content);
    return effect.result;
  }
  const [command, ...args] = effect.argv;
  const { cwd, env, stdin: input } = effect;
  const { stdout, stderr, status } = spawnSync(command, args, { cwd, env, input, encoding: 'utf8' });
  return { content: stdout + stderr, isError: status !== 0 };
}

export const ok = (content: unknown) => ({ content, isError: false });
export const failure = (words: string) => ({ content: expect.stringContaining(words), isError: true });
