import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Aborts on Ctrl-C, SIGTERM or a closed terminal, with the shell's exit code for that signal as its reason. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) {
    const code = 128 + constants.signals[name];
    process.on(name, () => controller.abort(code));
  }
  return controller.signal;
}
