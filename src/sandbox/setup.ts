// A kit's files and commands. All of it happens inside the sandbox, so a link that the agent has left leads nowhere.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { hashOf } from '../base/hash.js';
import type { Environment } from '../base/home.js';
import { shorten } from '../base/text.js';
import { withPlaces, type KitCommand, type KitFile, type Setup } from '../kits/compose.js';
import type { Sandbox } from './sandbox.js';
import { redact } from './secrets.js';

const TIMEOUT_MINUTES = 10;

/** Takes the path, the mode and whether to keep a file that is there. The content comes on stdin. */
const WRITE =
  'PATH=/usr/bin:/bin; [ "$3" = keep ] && [ -e "$1" ] || { mkdir -p "${1%/*}" && cat >"$1" && chmod "$2" "$1"; }';

interface SetupOptions {
  env: Environment;
  execution: number;
  secrets: string[];
  signal: AbortSignal;
}

/** Returns what went wrong. The run goes on, since a kit is written for an image that is not here. */
export async function setUp(
  sandbox: Sandbox,
  setup: Setup,
  { env, execution, secrets, signal }: SetupOptions,
): Promise<string[]> {
  const { places } = sandbox;
  const warnings: string[] = [];
  const run = async ({ name, argv }: KitCommand, stdin?: Uint8Array): Promise<boolean> => {
    const { ending, output } = await sandbox.run(argv, {
      env,
      stdin,
      signal,
      timeoutMs: TIMEOUT_MINUTES * 60_000,
    });
    if (ending.type === 'exit' && ending.status === 0) return true;
    const how = ending.type === 'exit' ? `exit code ${ending.status}` : ending.type;
    warnings.push(
      `${name} failed in the sandbox (${how}). ${shorten(redact(Buffer.from(output), secrets).toString().trim(), 300)}`.trim(),
    );
    return false;
  };
  const write = (file: KitFile): Promise<boolean> => {
    const path = file.path.replace(/^home|^workspace/, (place) =>
      place === 'home' ? places.home : places.workspace,
    );
    const argv: KitCommand['argv'] = [
      '/bin/sh',
      '-c',
      WRITE,
      'sh',
      path,
      file.mode.toString(8),
      file.onlyIfMissing ? 'keep' : '',
    ];
    return run({ name: `Writing the kit's file ${file.path}`, argv }, file.read(places));
  };
  const command = ({ name, argv: [program, ...args] }: KitCommand): Promise<boolean> =>
    run({ name, argv: [withPlaces(program, places), ...args.map((arg) => withPlaces(arg, places))] });
  /** The mark comes first, so a crash repeats nothing. It is beside the private folder, where no command can reach. */
  const once = async (step: unknown, work: () => Promise<boolean>): Promise<void> => {
    const begun = join(places.folder, '../begun', hashOf(step));
    if (existsSync(begun)) return;
    mkdirSync(dirname(begun), { recursive: true });
    writeFileSync(begun, '');
    if (!(await work())) rmSync(begun);
  };

  for (const file of setup.homeFiles) await once([file.path, hashOf(file.read(places))], () => write(file));
  for (const step of setup.install) await once(step, () => command(step));
  for (const file of setup.initFiles) await write(file);
  for (const step of setup.startup) await once([step, execution], () => command(step));
  for (const file of setup.workspaceFiles) await once(file.path, () => write(file));
  return warnings;
}
