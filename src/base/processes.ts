import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import * as z from 'zod';
import { HoldfastError, hasCode } from './errors.js';
import { unless } from './files.js';

/** Names one process for ever. A pid alone does not: the system hands it out again, soonest after a reboot. */
export const ProcessId = z.object({ pid: z.int().positive(), started: z.string(), boot: z.string() });
export type ProcessId = z.infer<typeof ProcessId>;

const LINUX = process.platform === 'linux';

let currentBoot: string | undefined;

/** Changes whenever the machine restarts. */
export function bootId(): string {
  currentBoot ??= LINUX
    ? readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()
    : outputOf('/usr/sbin/sysctl', ['-n', 'kern.bootsessionuuid']);
  return currentBoot;
}

/** The process that has this pid now, unless it has ended. */
export function identify(pid: number): ProcessId | undefined {
  const started = startTime(pid);
  return started === undefined ? undefined : { pid, started, boot: bootId() };
}

export function thisProcess(): ProcessId {
  const id = identify(process.pid);
  if (id) return id;
  throw new HoldfastError(
    'unsupported_system',
    'Holdfast cannot see its own process. Run it on Linux or macOS.',
  );
}

/** False for a zombie, for another process under the same pid, and for a process of an earlier boot. */
export function isAlive(id: ProcessId): boolean {
  return id.boot === bootId() && startTime(id.pid) === id.started;
}

/** The program and its arguments, joined by spaces, unless the process has ended. */
export function commandLine(pid: number): string | undefined {
  const line = LINUX ? procFile(pid, 'cmdline')?.replaceAll('\0', ' ').trimEnd() : ps(pid, 'command');
  return startTime(pid) === undefined ? undefined : line;
}

/** An empty group is no error. macOS says EPERM for one that holds only zombies. */
export function signalGroup(group: number, signal: NodeJS.Signals): void {
  unless(['ESRCH', 'EPERM'], () => process.kill(-group, signal));
}

/** The leader's group comes last. Only on Linux are the others found. */
export function signalSession(leader: number, signal: NodeJS.Signals): void {
  const groups = LINUX
    ? allProcesses().flatMap(({ group, session }) => (session === leader ? [group] : []))
    : [];
  for (const group of new Set(groups)) if (group !== leader) signalGroup(group, signal);
  signalGroup(leader, signal);
}

/** The pids in a process group. */
export function groupMembers(group: number): number[] {
  try {
    process.kill(-group, 0);
  } catch {
    return [];
  }
  if (!LINUX)
    return outputOf('/usr/bin/pgrep', ['-g', String(group)])
      .split('\n')
      .map(Number);
  return allProcesses().flatMap((each) => (each.group === group ? [each.pid] : []));
}

function allProcesses(): { pid: number; group: number; session: number }[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0)
    .map((pid) => {
      const [, , group, session] = statFields(pid) ?? [];
      return { pid, group: Number(group), session: Number(session) };
    });
}

/** From the state on. The program's name may hold spaces and brackets, so fields are counted from its end. */
function statFields(pid: number): string[] | undefined {
  const stat = procFile(pid, 'stat');
  return stat ? stat.slice(stat.lastIndexOf(')') + 2).split(' ') : undefined;
}

function startTime(pid: number): string | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  if (!LINUX) return ps(pid, 'lstart');
  const fields = statFields(pid);
  if (!fields) return undefined;
  const [state, threads, started] = [fields[0], Number(fields[17]), fields[19]];
  // A killed process shows as a zombie while its other threads are still exiting, and holding its ports and files.
  return (state === 'Z' || state === 'X') && threads <= 1 ? undefined : started;
}

function procFile(pid: number, name: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ESRCH', 'EACCES', 'EPERM')) return undefined;
    throw error;
  }
}

function ps(pid: number, column: string): string | undefined {
  const row = outputOf('/bin/ps', ['-ww', '-o', 'state=', '-o', `${column}=`, '-p', String(pid)]);
  return row === '' || row.startsWith('Z') ? undefined : row.replace(/^\S+\s+/, '');
}

function outputOf(program: string, args: string[]): string {
  // A fixed locale and zone, so that a start time reads the same from every shell.
  const result = spawnSync(program, args, { encoding: 'utf8', env: { LC_ALL: 'C', TZ: 'UTC' } });
  if (result.error) throw result.error;
  return result.stdout.trim();
}
