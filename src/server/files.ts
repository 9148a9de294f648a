import { open, rename } from 'node:fs/promises';
import { HoldfastError, messageOf } from '../base/errors.js';

/** Moves a finished file to `path`, where it is then whole or absent, even after a power cut. */
export async function publish(draft: string, path: string): Promise<void> {
  const file = await open(draft, 'r+');
  await file.sync().finally(() => file.close());
  await rename(draft, path);
}

/** For `.catch`: words a full disk, a denied permission and the like, naming the variable that moves the folder. */
export function explainingFolder(folder: string, variable: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new HoldfastError(
      'folder_unusable',
      `Cannot use ${folder} (${messageOf(error)}). Fix that, or set ${variable} to a folder that you can write to.`,
      { cause: error },
    );
  };
}
