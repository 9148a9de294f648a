import assert from 'node:assert/strict';
import { join } from 'node:path';
import { SandboxManager } from '@anthropic-ai/sandbox-runtime';
import { rgPath } from '@vscode/ripgrep';
import { runProgram } from '../../../src/base/program.js';
import { composeKits } from '../../../src/kits/compose.js';
import { steeringPaths } from '../../../src/permissions/gate.js';
import { Sandbox } from '../../../src/sandbox/sandbox.js';
import { interleave, timed } from '../measure.js';
import { compared, figure, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const TIMEOUT_MS = 30_000;

/** From asking for a confined `true` until all is cleared up after it. The library is used as its README has it. */
export async function sandbox(stage: Stage, quick: boolean): Promise<Row[]> {
  const { workspace, env } = stage;
  const steering = (): Promise<string[]> => steeringPaths({ env, workspace, runId: 'bench' });
  const ours = new Sandbox(composeKits([]), { rootId: 'bench', workspace, env, ours: [], steering });
  const runOurs = (): Promise<number> =>
    timed(async () => succeeded(await ours.run(['bash', '-c', 'true'], { env, timeoutMs: TIMEOUT_MS })));
  const runLibrary = (): Promise<number> =>
    timed(async () => {
      const line = await SandboxManager.wrapWithSandbox('true');
      succeeded(
        await runProgram(['bash', '-c', line], {
          cwd: workspace,
          env: { ...env, SHLVL: '1' },
          timeoutMs: TIMEOUT_MS,
        }),
      );
      SandboxManager.cleanupAfterCommand();
    });

  const before = process.cwd();
  process.chdir(workspace);
  try {
    await SandboxManager.initialize({
      ripgrep: { command: rgPath },
      network: { allowedDomains: [], deniedDomains: [] },
      filesystem: { allowWrite: [workspace], denyWrite: [], denyRead: [join(stage.root, 'state')] },
    });
    const first = await runOurs();
    const ms = await interleave(quick ? 5 : 31, { ours: runOurs, library: runLibrary });
    return [
      compared({
        what: 'A command in the sandbox',
        unit: 'ms',
        ours: ms.ours,
        against: ['the library alone', ms.library],
        target: ['at most', 1.2],
      }),
      { what: "A run's first command in the sandbox", ours: figure(first, 'ms') },
    ];
  } finally {
    process.chdir(before);
    await Promise.all([ours.close(), SandboxManager.reset()]);
  }
}

function succeeded({ ending }: { ending: unknown }): void {
  assert.deepEqual(ending, { type: 'exit', status: 0 });
}
