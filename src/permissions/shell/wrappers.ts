/** What a wrapper runs: a program with its arguments, or a line for a shell. */
export type Wrapped = { words: string[] } | { line: string };

interface Syntax {
  /** The letters and long names of the options that take a value. */
  short?: string;
  long?: string;
  /** How many operands come before the command. */
  operands?: number;
}

const WRAPPERS = new Map<string, Syntax>(
  Object.entries({
    builtin: {},
    busybox: {},
    caffeinate: { short: 'tw' },
    chroot: { long: 'userspec groups', operands: 1 },
    chrt: { operands: 1 },
    command: {},
    doas: { short: 'uC' },
    env: { short: 'uCPa', long: 'unset chdir argv0' },
    exec: { short: 'a' },
    flock: { short: 'wE', long: 'timeout wait conflict-exit-code', operands: 1 },
    ionice: { short: 'cn', long: 'class classdata' },
    nice: { short: 'n', long: 'adjustment' },
    nohup: {},
    setsid: {},
    stdbuf: { short: 'ioe', long: 'input output error' },
    strace: { short: 'eopsuEP' },
    sudo: { short: 'ugChpRrtTUD', long: 'user group close-from host prompt chroot role type chdir' },
    taskset: { operands: 1 },
    time: { short: 'fo', long: 'format output' },
    timeout: { short: 'ks', long: 'kill-after signal', operands: 1 },
    watch: { short: 'n', long: 'interval' },
    xargs: { short: 'adEIJLnPRsS', long: 'arg-file delimiter max-args max-procs max-chars' },
  }),
);
const SHELLS = new Set('sh bash dash ash zsh ksh fish su'.split(' '));
const FIND_RUNS = /^-(exec|ok)(dir)?$/;

/** `input` is the text of the command's here-documents, which a shell would run. */
export function unwrap(program: string, args: string[], input: string[]): Wrapped[] {
  if (program === 'eval') return [{ line: args.slice(args[0] === '--' ? 1 : 0).join(' ') }];
  if (program === 'trap') return args.slice(0, 2).map((line) => ({ line }));
  if (program === 'find') return commandsOfFind(args);
  if (SHELLS.has(program)) return [...scriptIn(args), ...input.map((line) => ({ line }))];

  const syntax = WRAPPERS.get(program);
  if (!syntax || (program === 'command' && /^-[vV]/.test(args[0] ?? ''))) return [];
  const words = args.slice(startOfCommand(args, syntax));
  // What xargs adds is unknown, but `rm *` is to bite on `xargs rm`.
  if (program === 'xargs' && !words.includes('{}')) return [{ words }, { words: [...words, '{}'] }];
  if (program === 'watch') return [{ line: words.join(' ') }];
  if (program === 'flock' && words[0] === '-c') return scriptIn(words);
  const split = program === 'env' ? /^(?:-i?S|--split-string=?)(.*)/s.exec(args.join(' ')) : null;
  return split ? [{ line: split[1] ?? '' }] : [{ words }];
}

function startOfCommand(args: string[], { short = '', long = '', operands = 0 }: Syntax): number {
  const takesNext = (option: string): boolean =>
    option.startsWith('--')
      ? option !== '--' && long.split(' ').includes(option.slice(2))
      : option.split('').findIndex((letter) => short.includes(letter)) === option.length - 1;
  let index = 0;
  for (let arg = args[0]; arg !== undefined && /^-|^\w+=/.test(arg); arg = args[index]) {
    index += arg.startsWith('-') && takesNext(arg) ? 2 : 1;
  }
  return index + operands;
}

function scriptIn(args: string[]): Wrapped[] {
  const flag = args.findIndex((arg) => /^-[a-zA-Z]+$/.test(arg) && arg.includes('c'));
  const line = args.find(
    (arg, index) => index > flag && !/^[-+]/.test(arg) && !/^[-+]\w*[oO]$/.test(args[index - 1] ?? ''),
  );
  return flag < 0 || line === undefined ? [] : [{ line }];
}

function commandsOfFind(args: string[]): Wrapped[] {
  const commands: { words: string[] }[] = [];
  let open: string[] | undefined;
  for (const arg of args) {
    if (arg === ';' || (arg === '+' && open?.at(-1) === '{}')) open = undefined;
    else if (open) open.push(arg);
    else if (FIND_RUNS.test(arg)) commands.push({ words: (open = []) });
  }
  return commands;
}
