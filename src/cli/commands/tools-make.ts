import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode, HoldfastError, messageOf } from '../../base/errors.js';
import { userHome, type Environment } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import { visibleLine } from '../../base/text.js';
import { scaffold, type Language } from '../../tools/toolbox/scaffolds.js';
import { searchPath } from '../../tools/toolbox/search-path.js';
import { print, tell } from '../output.js';

export interface MakeFlags {
  language?: Language;
}

/** The names that discovery neither changes nor passes over. */
const PLAIN_NAME = /^(?=.{1,60}$)(?!(readme|licen[cs]e)$)\w+(-\w+)*$/i;

export async function make(given: string, { language = 'node' }: MakeFlags, env: Environment): Promise<void> {
  const name = given.replace(/^tb__/, '');
  if (!PLAIN_NAME.test(name)) {
    throw new HoldfastError(
      'invalid_input',
      'Name the tool with up to 60 letters, digits, underscores and inner hyphens, such as run_tests. README and LICENSE are taken.',
    );
  }
  const [first] = searchPath(env);
  if (first === undefined) {
    throw new HoldfastError(
      'no_toolbox',
      'AMP_TOOLBOX is empty, so there is no toolbox. Unset it, or name a folder.',
    );
  }

  const folder = resolvePath(first, { cwd: '.', home: userHome(env) });
  const path = join(folder, name);
  await mkdir(folder, { recursive: true }).catch(cannotWrite);
  await writeFile(path, scaffold(language, name), { flag: 'wx', mode: 0o755 }).catch((error: unknown) => {
    if (!hasCode(error, 'EEXIST')) cannotWrite(error);
    throw new HoldfastError('tool_exists', `${path} already exists. Edit it, or choose another name.`);
  });
  print(visibleLine(path));
  tell(`Edit that file to make it yours. Try it with: holdfast tools use tb__${name} --message hello`);
}

function cannotWrite(error: unknown): never {
  throw new HoldfastError(
    'not_writable',
    `Cannot write to the toolbox (${messageOf(error)}). Put a folder that you can write to first in AMP_TOOLBOX.`,
  );
}
