import { writeFile } from 'node:fs/promises';
import { hasCode, HoldfastError, messageOf } from '../base/errors.js';
import { tell } from './output.js';

interface Destination {
  /** The file that a person named. It is replaced. */
  output: string | undefined;
  /** The file for when they named none and stdout is a terminal. It is never replaced. */
  name: string;
}

/** Conversations hold whatever tools printed, so a new file is its owner's alone. */
export async function save(text: string, { output, name }: Destination): Promise<void> {
  if (output === undefined && !process.stdout.isTTY) return void process.stdout.write(text);

  const file = output ?? name;
  await writeFile(file, text, { flag: output === undefined ? 'wx' : 'w', mode: 0o600 }).catch(
    (error: unknown) => {
      const cause = hasCode(error, 'EEXIST') ? 'it already exists' : messageOf(error);
      throw new HoldfastError('not_saved', `Cannot write ${file}: ${cause}. Name a file with --output.`);
    },
  );
  tell(`Wrote ${file}`);
}
