import type * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { Service } from '../sandbox/profile.js';
import type { InitFiles, Install, Startup } from './fields.js';

/** What a kit of either version says. */
export interface Spec {
  name: string;
  isAgent: boolean;
  allow: string[];
  deny: string[];
  variables: Record<string, string>;
  instructions: string;
  services: Service[];
  /** The name that this version has for each of the next three, such as `commands.install`. */
  setupFields: { install: string; startup: string; files: string };
  install: NonNullable<z.infer<typeof Install>>;
  startup: NonNullable<z.infer<typeof Startup>>;
  initFiles: NonNullable<z.infer<typeof InitFiles>>;
  /** The fields that it has, and that only Docker could apply. */
  unapplied: string[];
}

export interface Kit extends Spec {
  folder: string;
  version: string;
  /** Below `files/`: each begins with `home/` or `workspace/`. */
  files: string[];
  /** Arguments that have no default. */
  missingArgs: string[];
}

/** The names of those that are set. */
export function present(fields: Record<string, unknown>): string[] {
  return Object.keys(fields).filter((name) => fields[name] !== undefined);
}

export function invalidKit(faults: string[]): HoldfastError {
  return new HoldfastError('invalid_kit', faults.join('\n'));
}
