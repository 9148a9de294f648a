// Runs Holdfast from this clone as if it were installed.
import { existsSync } from 'node:fs';
import { delimiter, join, sep } from 'node:path';
import { ROOT } from './setup/step.js';

const typedIn = process.env.INIT_CWD ?? process.cwd();

/** Runs the CLI in this very process, so that the terminal, the signals and the exit code are its own. */
export async function runCli(args) {
  const main = join(ROOT, 'dist/src/cli/main.js');
  leaveNpm();
  process.argv = [process.execPath, main, ...args];
  await import(main);
}

/** How to type one of our npm scripts in the folder where the person is. */
export function npmCommand(script) {
  const quoted = /^[\w/.-]+$/.test(ROOT) ? ROOT : `'${ROOT.replaceAll("'", `'\\''`)}'`;
  return typedIn === ROOT ? `npm ${script}` : `npm --prefix ${quoted} ${script}`;
}

/** The CLI's messages name a `holdfast` command, which someone with only the clone does not have. */
export function explainCommandName() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  if (folders.some((folder) => existsSync(join(folder, 'holdfast')))) return;
  console.error(
    `For \`holdfast\`, type \`${npmCommand('run holdfast --')}\`, or run \`npm link\` in the clone.`,
  );
}

/** The agent's commands inherit this environment, and must find the project's tools, not the clone's. */
function leaveNpm() {
  const { env } = process;
  process.chdir(typedIn);
  env.PWD = typedIn;

  // npm puts its folders first, and this one last among them.
  const folders = (env.PATH ?? '').split(delimiter);
  const lastOfNpm = folders.findIndex((folder) => folder.endsWith(`${sep}node-gyp-bin`));
  env.PATH = folders.slice(lastOfNpm + 1).join(delimiter);

  const aboutTheClone = /^(INIT_CWD$|npm_(package_|lifecycle_|command$))/;
  for (const [name, value] of Object.entries(env)) {
    const namesTheClone = name.startsWith('npm_config_') && value.startsWith(ROOT);
    if (aboutTheClone.test(name) || namesTheClone) delete env[name];
  }
}
