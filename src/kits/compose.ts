// Several kits as one, by Docker's rules, and what of them Holdfast can apply.
import { readFileSync, statSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { parseHostPattern } from '../sandbox/hosts.js';
import type { Profile } from '../sandbox/profile.js';
import { invalidKit, type Kit } from './kit.js';

/** Where a kit expects the agent's home folder. */
const KIT_HOME = '/home/agent';

export interface KitFile {
  /** It begins with `home/` or `workspace/`. */
  path: string;
  read(places: Places): Uint8Array;
  mode: number;
  onlyIfMissing: boolean;
}

export interface KitCommand {
  /** The kit and its field. */
  name: string;
  argv: [string, ...string[]];
}

/** What is done as a run opens, in this order. */
export interface Setup {
  homeFiles: KitFile[];
  install: KitCommand[];
  initFiles: KitFile[];
  startup: KitCommand[];
  workspaceFiles: KitFile[];
}

export interface Places {
  home: string;
  workspace: string;
}

export function withPlaces(text: string, { home, workspace }: Places): string {
  return text.replace(/\/home\/agent(?![\w.-])|\$\{WORKDIR\}/g, (found) =>
    found === KIT_HOME ? home : workspace,
  );
}

/** Lists add up, and the last kit's variable wins. Throws `invalid_kit` if they cannot go together. */
export function composeKits(kits: Kit[]): Profile {
  refuseRepeats(kits, ({ name }) => [`the name ${name}`]);
  refuseRepeats(kits, ({ isAgent }) => (isAgent ? ['an agent: give one, and any number of mixins'] : []));
  refuseRepeats(kits, ({ services }) => services.map(({ id }) => `the credential ${id}`));
  for (const { name, deny, missingArgs } of kits) {
    // Leaving it out would let through what the kit means to stop.
    const unread = deny.find((pattern) => !parseHostPattern(pattern));
    if (unread)
      throw invalidKit([`The kit ${name} denies "${unread}", which is no host or pattern. Correct it.`]);
    if (missingArgs[0])
      throw invalidKit([
        `The kit ${name} requires the argument ${missingArgs[0]}. Give it a default in spec.yaml.`,
      ]);
  }
  return {
    allow: kits.flatMap(({ allow }) => allow),
    deny: kits.flatMap(({ deny }) => deny),
    variables: Object.fromEntries(kits.flatMap(({ variables }) => Object.entries(variables))),
    services: kits.flatMap(({ services }) => services),
    kits: kits.map(({ name, folder, instructions }) => ({ name, folder, instructions })),
  };
}

export function setupOf(kits: Kit[]): Setup {
  const setups = kits.map(partsOf);
  const lastOfEach = (files: KitFile[]): KitFile[] => [
    ...new Map(files.map((file) => [file.path, file])).values(),
  ];
  const shipped = (place: string): KitFile[] =>
    lastOfEach(setups.flatMap(({ files }) => files).filter(({ path }) => path.startsWith(place)));
  return {
    homeFiles: shipped('home/'),
    install: setups.flatMap(({ install }) => install),
    initFiles: lastOfEach(setups.flatMap(({ initFiles }) => initFiles)),
    startup: setups.flatMap(({ startup }) => startup),
    workspaceFiles: shipped('workspace/'),
  };
}

/** Each field of a kit that a run does not apply, some with the reason. */
export function unappliedIn(kit: Kit): string[] {
  return [
    ...kit.unapplied,
    ...kit.allow
      .filter((pattern) => !parseHostPattern(pattern))
      .map((pattern) => `the allowed domain "${pattern}" (no host or pattern)`),
    ...kit.services
      .filter(({ headers }) => headers.length === 0)
      .map(({ id }) => `the credential ${id} (no host and header for it)`),
    ...partsOf(kit).unapplied,
  ];
}

function partsOf(
  kit: Kit,
): Pick<Setup, 'install' | 'initFiles' | 'startup'> & { files: KitFile[]; unapplied: string[] } {
  const unapplied: string[] = [];
  const skip = (field: string, why: string): [] => (unapplied.push(`${field} (${why})`), []);
  const command = (field: string, user: string, [program = '', ...args]: string[]): KitCommand[] =>
    /^(0|root)(:|$)/.test(user)
      ? skip(field, 'it is for root')
      : [{ name: `${field} of the kit ${kit.name}`, argv: [program, ...args] }];
  const { install, startup, files } = kit.setupFields;
  return {
    install: kit.install.flatMap(({ command: line, user = '0' }, at) =>
      command(`${install}[${at}]`, user, ['sh', '-c', line]),
    ),
    startup: kit.startup.flatMap(({ command: argv, user = '1000', background }, at) =>
      background
        ? skip(`${startup}[${at}]`, 'no process outlasts its command here')
        : command(`${startup}[${at}]`, user, argv),
    ),
    initFiles: kit.initFiles.flatMap(
      ({ path: written, content = '', mode = '644', onlyIfMissing = false }, at) => {
        const path = normalize(written);
        if (!path.startsWith(`${KIT_HOME}/`)) return skip(`${files}[${at}]`, `it is outside ${KIT_HOME}`);
        const read = (places: Places): Uint8Array => Buffer.from(withPlaces(content, places));
        return [
          {
            path: `home${path.slice(KIT_HOME.length)}`,
            read,
            mode: parseInt(mode, 8) & 0o777,
            onlyIfMissing,
          },
        ];
      },
    ),
    files: kit.files.map((path) => {
      const source = join(kit.folder, 'files', path);
      return {
        path,
        read: () => readFileSync(source),
        mode: statSync(source).mode & 0o777,
        onlyIfMissing: path.startsWith('workspace/'),
      };
    }),
    unapplied,
  };
}

function refuseRepeats(kits: Kit[], claimsOf: (kit: Kit) => string[]): void {
  const owners = new Map<string, Kit>();
  for (const kit of kits) {
    for (const claim of claimsOf(kit)) {
      const other = owners.get(claim);
      if (other)
        throw invalidKit([
          `The kits in ${other.folder} and ${kit.folder} both have ${claim}. Leave one out.`,
        ]);
      owners.set(claim, kit);
    }
  }
}
