import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { HoldfastError, ignoring, messageOf } from '../base/errors.js';
import { unless } from '../base/files.js';
import { hashOf, slug } from '../base/hash.js';
import { holdfastHome, userHome, type Environment } from '../base/home.js';
import { shortId } from '../base/ids.js';
import { isInside, resolvePath } from '../base/paths.js';
import { runProgram, type Ending, type ProgramOptions } from '../base/program.js';
import { shellQuote, shorten } from '../base/text.js';
import { HIDDEN, makeFolder, SCRIPT } from '../calls/start-files.js';
import { present } from '../instructions/gathering.js';
import { withPlaces } from '../kits/compose.js';
import { surroundings } from '../model/messages.js';
import type { Command } from '../tools/tool.js';
import type { Boundary } from './boundary.js';
import type { Destination } from './hosts.js';
import { drawBoundary } from './places.js';
import type { Profile } from './profile.js';
import { scriptFor } from './script.js';
import { injectionsOf } from './secrets.js';
import { Warden } from './warden.js';

const INSTALL =
  'It needs Linux with bubblewrap and socat (apt install bubblewrap socat), and leave to create user namespaces.';
const WARDEN_VARIABLES = /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|(HTTPS?|NO)_PROXY)$/i;
const PROBE_WITHIN_MS = 60_000;

/** The library gives some steps of its start under a second, which a busy machine can miss. */
const PROBE_TRIES = 3;

export interface Site {
  /** A run and its subagents share a sandbox. */
  rootId: string;
  workspace: string;
  env: Environment;
  /** Temporal and the store. */
  ours: Destination[];
  /** What steers the agent, besides what is known by its name. */
  steering(): Promise<string[]>;
}

/** This process's, by run. */
const wardens = new Map<string, { terms: string; warden: Warden }>();

function sandboxFolder(rootId: string, env: Environment): string {
  return join(holdfastHome(env), 'sandboxes', 'runs', slug(rootId));
}

/** What a command has made read-only may stay. */
export async function removeSandbox(rootId: string, env: Environment): Promise<void> {
  await rm(sandboxFolder(rootId, env), { recursive: true, force: true }).catch(ignoring('EACCES'));
}

/** One run's sandbox on this machine. Making one starts nothing. */
export class Sandbox {
  readonly profile: Profile;
  /** `home` is the agent's own where there are kits. */
  readonly places: { folder: string; home: string; temp: string; workspace: string };
  readonly #site: Site;

  constructor(profile: Profile, site: Site) {
    this.profile = profile;
    this.#site = site;
    const folder = real(join(sandboxFolder(site.rootId, site.env), 'own'));
    this.places = {
      folder,
      home: join(folder, 'home'),
      temp: join(folder, 'tmp'),
      workspace: site.workspace,
    };
  }

  async boundary(readable: string[] = []): Promise<Boundary> {
    const { env, workspace } = this.#site;
    makeFolder(this.places.folder);
    return drawBoundary(this.profile, {
      env,
      workspace,
      readable,
      folder: this.places.folder,
      steering: await this.#site.steering(),
    });
  }

  /** What the model is told. */
  get description(): string {
    const hosts =
      this.profile.allow.length > 0 ? `only ${this.profile.allow.join(', ')}, through a proxy` : 'no network';
    return [
      `Sandbox: commands can write only in the workspace and in $TMPDIR, and can reach ${hosts}.`,
      'Nothing that a command starts outlasts it. Files that steer you, such as AGENTS.md, are read-only; where one is missing, an empty folder has its name.',
      'A block is deliberate: do not look for a way round it, and say what you would need.',
    ].join('\n');
  }

  /** For a conversation that began without this sandbox. */
  get briefing(): string {
    return [surroundings([this.description]), present(this.instructions)].filter(Boolean).join('\n\n');
  }

  get instructions(): { path: string; body: string }[] {
    return this.profile.kits
      .filter(({ instructions }) => /\S/.test(instructions))
      .map(({ folder, instructions }) => ({
        path: folder,
        body: withPlaces(instructions.trim(), this.places),
      }));
  }

  /** Starts the warden if need be. Throws `no_sandbox`, with what to install. */
  async open(): Promise<Warden> {
    if (process.platform !== 'linux') throw cannotStart(`this is ${process.platform}`);
    // The library would take such a path for a pattern, and pass over it.
    const odd = [this.#site.workspace, holdfastHome(this.#site.env), userHome(this.#site.env)].find((path) =>
      /[*?[\]]/.test(path),
    );
    if (odd)
      throw new HoldfastError(
        'no_sandbox',
        `The sandbox cannot start: ${odd} has *, ?, [ or ] in its path. Use another folder.`,
      );

    const { warden } = this.#warden();
    await warden.opened.catch(async (error: unknown) => {
      await this.close();
      throw cannotStart(messageOf(error));
    });
    return warden;
  }

  /** Only running a command shows whether this machine lets one be confined. */
  async probe(tries: number = PROBE_TRIES): Promise<void> {
    try {
      const { ending, output } = await this.run(['true'], {
        env: { PATH: '/usr/bin:/bin' },
        timeoutMs: PROBE_WITHIN_MS,
      });
      if (ending.type !== 'exit' || ending.status !== 0)
        throw cannotStart(shorten(output.trim(), 300) || ending.type);
    } catch (error) {
      await this.close();
      if (tries === 1) throw error;
      await this.probe(tries - 1);
    }
  }

  /** The same command, inside. `folder` is where its files go. */
  async confine(command: Command, folder: string, boundary: Boundary): Promise<Command> {
    const warden = await this.open();
    makeFolder(folder);
    for (const place of [this.places.home, this.places.temp])
      unless(['EEXIST'], () => mkdirSync(place, { mode: 0o700 }));
    const script = join(real(folder), SCRIPT);
    writeFileSync(script, scriptFor(command, this.profile, this.places));
    writeFileSync(join(folder, HIDDEN), boundary.hidden.join('\n'));
    const line = await warden
      .wrap(folder, `. ${shellQuote(script)}`, { ...boundary, readable: [...boundary.readable, script] })
      .catch(async (error: unknown) => {
        await warden.release(folder);
        // It may have lost its bridge to the proxy, which only a new warden mends.
        await this.close();
        throw cannotStart(messageOf(error));
      });
    // Without SHLVL, a bash whose input is a socket reads ~/.bashrc.
    return { argv: ['bash', '-c', line], cwd: '/', env: { PATH: this.#safePath(), SHLVL: '1' } };
  }

  /** For Holdfast's own short commands, which need not outlive the worker. */
  async run(
    argv: Command['argv'],
    { env, ...options }: Pick<ProgramOptions, 'env' | 'stdin' | 'timeoutMs' | 'signal'>,
  ): Promise<{ ending: Ending; output: string }> {
    const folder = join(holdfastHome(this.#site.env), 'sandboxes', 'commands', shortId(12));
    try {
      const confined = await this.confine(
        { argv, cwd: this.#site.workspace, env },
        folder,
        await this.boundary(),
      );
      const { ending, stderr } = await runProgram(confined.argv, { ...confined, ...options });
      return { ending, output: stderr };
    } finally {
      await releaseCommand(this.#site.rootId, folder);
      rmSync(folder, { recursive: true, force: true });
    }
  }

  close(): Promise<void> {
    return closeWarden(this.#site.rootId);
  }

  #warden(): { warden: Warden } {
    const { rootId, env, workspace, ours } = this.#site;
    const { allow, deny } = this.profile;
    const terms = {
      allow,
      deny,
      ours,
      workspace,
      sandboxes: join(holdfastHome(env), 'sandboxes'),
      injections: injectionsOf(this.profile, env),
    };
    const known = wardens.get(rootId);
    if (known?.warden.alive && known.terms === hashOf(terms)) return known;

    void known?.warden.close();
    const passed = Object.fromEntries(Object.entries(env).filter(([name]) => WARDEN_VARIABLES.test(name)));
    const entry = {
      terms: hashOf(terms),
      warden: new Warden(terms, { ...passed, HOME: userHome(env), PATH: this.#safePath() }),
    };
    wardens.set(rootId, entry);
    return entry;
  }

  /** For what runs outside: no folder that the agent can write to. */
  #safePath(): string {
    const { env, workspace } = this.#site;
    const isSafe = (folder: string): boolean =>
      isAbsolute(folder) && !isInside(workspace, folder) && !isInside(real(workspace), real(folder));
    return (env.PATH ?? '/usr/bin:/bin').split(':').filter(isSafe).join(':') || '/usr/bin:/bin';
  }
}

/** Says that a command has ended. Another worker's warden finds that out when it is idle, or its worker has gone. */
export async function releaseCommand(rootId: string, folder: string): Promise<void> {
  await wardens.get(rootId)?.warden.release(folder);
}

export async function closeWardens(): Promise<void> {
  await Promise.all([...wardens.keys()].map(closeWarden));
}

/** It stays for any command that still runs. */
export async function closeWarden(rootId: string): Promise<void> {
  const known = wardens.get(rootId);
  wardens.delete(rootId);
  await known?.warden.close();
}

/** Inside, a link in a hidden folder is hidden too. */
function real(path: string): string {
  return resolvePath(path, { cwd: '/', home: '/' });
}

function cannotStart(cause: string): HoldfastError {
  return new HoldfastError('no_sandbox', `The sandbox cannot start: ${cause}. ${INSTALL}`);
}
