import { statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { readJsonFile } from '../base/files.js';
import { isAlive, ProcessId } from '../base/processes.js';
import { publish } from './files.js';
import { Ports } from './ports.js';

/** The last server that was launched. The record outlasts it, so that the next one can take the same ports. */
const ServerRecord = z.object({
  state: z.enum(['starting', 'ready', 'stopping']),
  process: ProcessId,
  ports: Ports,
  folder: z.object({ path: z.string(), inode: z.string() }),
});
export type ServerRecord = z.infer<typeof ServerRecord>;

export async function readRecord(folder: string): Promise<ServerRecord | undefined> {
  return readJsonFile(join(folder, 'server.json'), ServerRecord);
}

/** Only for the holder of the folder's lock. */
export async function writeRecord(
  folder: string,
  server: Omit<ServerRecord, 'folder'>,
): Promise<ServerRecord> {
  const record = { ...server, folder: { path: folder, inode: inodeOf(folder) } };
  const draft = join(folder, 'server.json.draft');
  await writeFile(draft, JSON.stringify(record), { mode: 0o600 });
  await publish(draft, join(folder, 'server.json'));
  return record;
}

/** A record that was copied with its folder names the original's server. One that was moved or linked does not. */
export function isRunningIn(folder: string, record: ServerRecord): boolean {
  return (
    isAlive(record.process) && (record.folder.path === folder || record.folder.inode === inodeOf(folder))
  );
}

function inodeOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  return `${dev}:${ino}`;
}
