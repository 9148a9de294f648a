// The launcher's process: see launcher.ts. It imports next to nothing, since being small is all that it is for.
import { spawn } from 'node:child_process';
import type { Launch, Launched } from './launcher.js';

process.on('message', ({ id, args, cwd, env }: Launch) => {
  const report = (failure?: unknown): void => {
    const launched: Launched = { id, failure: failure instanceof Error ? failure.message : undefined };
    process.send?.(launched, () => {});
  };
  // A failure to spawn is thrown or emitted, depending on its kind.
  try {
    spawn('/bin/sh', args, { cwd, env, detached: true, stdio: 'ignore' })
      .on('error', report)
      .on('exit', report);
  } catch (error) {
    report(error);
  }
});

process.on('disconnect', () => process.exit());
