import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A file of the build. Going by the package's name finds it from the source and from a bundle alike. */
export function builtFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('holdfast/package.json')), 'dist', path);
}
