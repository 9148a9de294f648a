import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { toolEnvironment } from '../../src/tools/environment.js';
import { Toolkit } from '../../src/tools/registry.js';
import { openCall } from '../calls/support.js';
import { ALLOW_ALL, createWorld, type World } from '../support/world.js';

export const SERVER = join(import.meta.dirname, 'server.js');
export const fixture = (more = {}) => ({ command: process.execPath, args: [SERVER], ...more });
export const living = (world: World) => world.lines('pids').filter((pid) => identify(Number(pid)));

/** A toolkit in this process. Each `call` is settled in a store of its own, as an activity would settle it. */
export async function openToolkit(mcpServers: unknown, env = {}) {
  const world = await createWorld({ env });
  world.setRules(ALLOW_ALL, { 'amp.mcpServers': mcpServers });
  const toolkit = new Toolkit([], world.env);
  onTestFinished(() => toolkit.close());
  const place = { workspace: world.workspace, env: world.env };
  let found: Awaited<ReturnType<Toolkit['discover']>>;

  const begin = async (name: string, args = {}) => {
    const tool = toolkit.toolFor(found.specs.find((spec) => spec.name === name));
    const context = {
      ...place,
      env: toolEnvironment(world.env),
      runId: 'run',
      callId: 'call',
      state: async () => ({}),
    };
    const { settle } = await openCall();
    const plan = async () => ({
      type: 'run' as const,
      idempotent: tool.idempotent,
      effect: await tool.plan(args, context),
    });
    return { result: settle(plan), cancel: () => settle(plan, { cancelling: true }) };
  };
  return {
    world,
    toolkit,
    place,
    begin,
    discover: async () => (found = await toolkit.discover(place)),
    call: async (name: string, args = {}) => (await begin(name, args)).result,
  };
}
