import type { Environment } from '../base/home.js';
import type { ProcessEffect } from '../tools/tool.js';

/** `output` takes this much, and at most one more copy. What follows passes through two tail files. */
export const KEPT_OUTPUT_BYTES = 4 * 1024 * 1024;
const TAIL_BYTES = 256 * 1024;

/** Between TERM and KILL. */
export const GRACE_SECONDS = 1;

/*
 * All that must hold with no worker alive is in this script: the lock, the deadline and the bound on output.
 *
 * - It takes the lock itself, so there is no instant at which a call is locked and not started.
 * - It outlives TERM, from a cancel or from a tool that signals its own group, to record what follows. The tool
 *   runs in the foreground with those signals restored, so it inherits none that is ignored.
 * - Output goes through a pipe, so its size is bounded at any rate of writing, and `> /dev/stderr` truncates
 *   nothing. `dd` is the one portable copier that does not buffer; each copy takes up to 64 reads, and fewer
 *   means the end of input. Its report, after any warning, is "F+P records in F+P records out N bytes".
 * - A background child may keep the pipe open. So the mark, not the end of input, says that the tool's own
 *   output has all arrived. Such a child lives until it lets go of the pipe or the deadline comes.
 * - With no input the tool gets /dev/null. Given an empty file, `rg` and its like would search that, and not the folder.
 * - It leads a session, and signals every group in it: `timeout` and its like make groups of their own.
 * - `set -C` makes the first to write `end` the only one.
 * - Its variables have a prefix, since assigning to an exported name would change the tool's environment.
 */
const SCRIPT = `
hf_dir=$1 hf_seconds=$2
trap '' TERM INT HUP
ln -s $$ "$hf_dir/lock" || exit
hf_input=$hf_dir/input
[ -e "$hf_input" ] || hf_input=/dev/null
finish() { set -C; echo "$1" >"$hf_dir/end"; set +C; }
signal() {
  hf_signal=$1
  for hf_stat in /proc/[0-9]*/stat; do
    read -r hf_line <"$hf_stat" || continue
    set -- \${hf_line##*) }
    if [ "$4" = $$ ] && [ "$3" != $$ ]; then kill -$hf_signal -$3; fi
  done
  kill -$hf_signal 0
}
fill() {
  hf_file=$1 hf_room=$2
  while [ $hf_room -gt 0 ]; do
    hf_report=$(LC_ALL=C dd bs=65536 count=64 2>&1 >>"$hf_file") || { cat >/dev/null; return 1; }
    set -- $hf_report
    while [ "$2" != records ]; do shift; done
    hf_reads=$(($1)) hf_bytes=\${7:-65536}
    [ $hf_reads -eq 64 ] || return 1
    hf_room=$((hf_room - hf_bytes))
  done
}
{
  (trap - TERM INT HUP; eval "$hf_unpack"; exec "$@" <"$hf_input" 2>&1)
  finish "exit $?"
  printf '\\000%s\\000' "\${hf_dir##*/}"
} | {
  exec 3<&0
  sleep "$hf_seconds" 3<&- &
  hf_timer=$!
  {
    if fill "$hf_dir/output" ${KEPT_OUTPUT_BYTES}; then
      while fill "$hf_dir/tail" ${TAIL_BYTES}; do
        if [ -e "$hf_dir/tail.old" ]; then true >"$hf_dir/dropped"; fi
        mv "$hf_dir/tail" "$hf_dir/tail.old"
      done
    fi
    kill -KILL $hf_timer
  } <&3 &
  if wait $hf_timer; then
    finish timeout
    signal TERM
    sleep ${GRACE_SECONDS}
    signal KILL
  fi
  wait
}
`;

/**
 * How to start /bin/sh. The folder among its arguments is what tells this wrapper from a stranger with its pid. The
 * script and the command go in variables, or a command's `pgrep -f` and `pkill -f` would find their own words here.
 */
export function wrap(
  folder: string,
  { argv, env, timeoutMs }: Pick<ProcessEffect, 'argv' | 'env' | 'timeoutMs'>,
): { args: string[]; env: Environment } {
  const words = Object.fromEntries(argv.map((word, index) => [`hf_${index}`, word]));
  const names = Object.keys(words);
  const unpack = `set -- ${names.map((name) => `"$${name}"`).join(' ')}; unset hf_script hf_unpack ${names.join(' ')}`;
  return {
    args: ['-c', 'eval "$hf_script"', 'holdfast-call', folder, String(Math.ceil(timeoutMs / 1000))],
    env: { ...env, ...words, hf_script: SCRIPT, hf_unpack: unpack },
  };
}
