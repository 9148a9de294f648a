// The folder that holds all of one trial: a home, a workspace, the tools, the ledger and the server's database.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import type { Server } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unless } from '../../src/base/files.js';
import type { Environment } from '../../src/base/home.js';
import { commandLine, signalGroup } from '../../src/base/processes.js';
import { startServer, stopServer } from '../../src/server/embedded.js';
import { Postgres } from '../postgres.js';
import { openDisk, type Disk } from './disk.js';
import { serveLedger } from './ledger-server.js';
import { Ledger, type Effect } from './ledger.js';
import { Machines } from './machines.js';
import type { StoreKind } from './schedule.js';

/** Every tool that is a process ends up here, with its label and how long to take. */
const EFFECT = `#!/bin/sh
nonce=$$-$(od -An -N4 -tx4 /dev/urandom | tr -d ' ')
note() {
  if [ -n "$SANDBOX_RUNTIME" ]; then curl -sS --data-binary @- "$CHAOS_LEDGER"; else cat >>"$CHAOS_ROOT/ledger"; fi
}
printf '{"type":"effect","label":"%s","callId":"%s","nonce":"%s","pid":%s}\\n' "$1" "$HOLDFAST_CALL_ID" "$nonce" $$ | note
sleep "$2"
echo "nonce $nonce"
printf '{"type":"done","nonce":"%s"}\\n' "$nonce" | note
`;

const RULES = [
  { tool: 'tb__pay', action: 'ask' },
  { tool: '*', action: 'allow' },
];

interface StageOptions {
  store: StoreKind;
  temporal: string;
  claims: boolean;
  mount: boolean;
}

export class Stage {
  readonly root: string = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-chaos-')));
  readonly workspace: string = join(this.root, 'project');
  readonly ledger: Ledger = new Ledger(this.root);
  env: Environment;
  readonly disk: Disk;
  readonly store: StoreKind;
  readonly machines: Machines = new Machines(this.root);
  postgres: Postgres | undefined;
  #ledgerServer: Server | undefined;
  #address: string | undefined;

  constructor({ store, temporal, claims, mount }: StageOptions) {
    this.store = store;
    const path = (name: string): string => join(this.root, name);
    for (const name of ['home/.config/holdfast', 'project', 'state', 'toolbox'])
      mkdirSync(path(name), { recursive: true });
    writeFileSync(path('effect'), EFFECT, { mode: 0o755 });
    for (const name of ['charge', 'pay', 'sync'])
      writeFileSync(path(`toolbox/${name}`), toolboxScript(name), { mode: 0o755 });
    this.disk = openDisk(this.root, { mount });
    this.env = {
      PATH: process.env.PATH,
      HOME: path('home'),
      HOLDFAST_HOME: path('state'),
      HOLDFAST_TEMPORAL_BIN: temporal,
      HOLDFAST_TEMPORAL_PORT: '0',
      HOLDFAST_TEMPORAL_DOWNLOAD_URL: 'off',
      AMP_TOOLBOX: path('toolbox'),
      CHAOS_ROOT: this.root,
      CHAOS_CLAIMS: claims ? 'on' : 'off',
    };
  }

  async open(): Promise<void> {
    const { server, host } = await serveLedger(this.ledger, this.root);
    this.#ledgerServer = server;
    this.env = { ...this.env, CHAOS_LEDGER: host };
    const settings = { permissions: RULES, 'sandbox.allowedDomains': [host] };
    writeFileSync(join(this.root, 'home/.config/holdfast/settings.json'), JSON.stringify(settings));
    if (this.store === 'files') return;
    this.postgres = await Postgres.start(join(this.root, 'postgres'));
    this.env = { ...this.env, HOLDFAST_STORE: await this.postgres.createDatabase() };
    this.#address = (await startServer({ env: this.env })).address;
  }

  get workerEnv(): Environment {
    return this.postgres ? { ...this.env, ...this.machines.env, TEMPORAL_ADDRESS: this.#address } : this.env;
  }

  /** Every tool and wrapper of this trial, also those that have yet to reach the ledger. */
  killAllTools(): void {
    for (const pid of readdirSync('/proc').map(Number))
      if (commandLine(pid)?.includes(`holdfast-call ${this.root}/`))
        signalGroup(groupOf(pid) || pid, 'SIGKILL');
  }

  /** A pid alone proves nothing: the process must be running this folder's script, for that very call. */
  runningTools(): Effect[] {
    return this.ledger
      .unfinished()
      .filter(({ pid, label }) => commandLine(pid)?.includes(`${this.root}/effect ${label} `));
  }

  /** For one of `runningTools`. Its group is the wrapper's, which is checked to be this folder's too. */
  killTool({ pid }: Effect, { withWrapper }: { withWrapper: boolean }): void {
    const group = withWrapper ? groupOf(pid) : 0;
    const ours = group > 1 && commandLine(group)?.includes(`holdfast-call ${this.root}/`);
    if (commandLine(pid)?.includes(`${this.root}/effect `))
      unless(['ESRCH'], () => process.kill(ours ? -group : pid, 'SIGKILL'));
  }

  async close({ keep }: { keep: boolean }): Promise<void> {
    for (const tool of this.runningTools()) this.killTool(tool, { withWrapper: true });
    this.#ledgerServer?.close().closeAllConnections();
    await Promise.all([stopServer(this.env), this.postgres?.crash()]);
    this.disk.close({ keep });
    if (!keep) rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }
}

function groupOf(pid: number): number {
  try {
    return Number(execFileSync('ps', ['-o', 'pgid=', '-p', String(pid)], { encoding: 'utf8' }));
  } catch {
    return 0;
  }
}

function toolboxScript(name: string): string {
  const described = { name, description: name, inputSchema: { type: 'object' }, idempotent: name === 'sync' };
  return `#!/bin/sh
if [ "$TOOLBOX_ACTION" = describe ]; then echo '${JSON.stringify(described)}'; exit; fi
IFS='"' read -r _ _ _ label _ _ rest
exec "$CHAOS_ROOT/effect" "$label" "$(echo "$rest" | tr -cd 0-9.)"
`;
}
