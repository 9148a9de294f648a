import { accessSync, constants, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { decodeText, type Encoding, encodeText } from '../base/encoding.js';
import { HoldfastError, messageOf } from '../base/errors.js';
import { makeFolderSynced, readIfPresent, replaceSynced, unless } from '../base/files.js';
import { userHome } from '../base/home.js';
import { withLock } from '../base/lock.js';
import { resolvePath } from '../base/paths.js';
import type { Rule } from '../permissions/rule.js';
import { formatRule } from '../permissions/text-format.js';
import { FILE_NAMES, foldersOf, type Scope } from './files.js';
import type { SettingsOptions } from './load.js';
import { parseSettings } from './parse.js';
import { MAX_MEBIBYTES, readSettings } from './read.js';
import { spliceRules } from './splice.js';

export interface TargetOptions extends SettingsOptions {
  /** Whose file to change, when none is named. By default the user's. */
  scope?: Scope;
}

/** The file that a change goes to, and the rules that it starts from. */
export interface Target {
  file: string;
  rules: Rule[];
  /** Where the rules are now: `file`, or Amp's file while Holdfast has none. */
  source: string;
}

export interface Written {
  file: string;
  /** Amp's file, if `file` was just made as a copy of it. */
  copiedFrom?: string;
}

const PLAIN_UTF8: Encoding = { charset: 'utf-8', bom: false };

/** Puts the rule first. */
export async function addRule(rule: Rule, options: TargetOptions): Promise<Written> {
  return changeRules(options, (rules) => [rule, ...rules]);
}

/** Throws `settings_changed` if the rules are no longer those that the edit began with. */
export async function replaceRules(
  edit: { before: Rule[]; after: Rule[] },
  options: TargetOptions,
): Promise<Written> {
  return changeRules(options, (rules) => {
    if (sameRules(rules, edit.before)) return edit.after;
    throw new HoldfastError('settings_changed', 'Something else changed the rules during this edit.');
  });
}

export function sameRules(some: Rule[], others: Rule[]): boolean {
  return some.map(formatRule).join('\n') === others.map(formatRule).join('\n');
}

export async function findTarget(options: TargetOptions): Promise<Target> {
  const { env, settingsFile, scope = 'user' } = options;
  const named = settingsFile || env.HOLDFAST_SETTINGS_FILE;
  if (named) {
    const file = resolvePath(named, { cwd: '.', home: userHome(env) });
    return { file, source: file, rules: (await readSettings(file))?.permissions ?? [] };
  }
  const [ours, amps] = foldersOf(scope, options);
  for (const source of [ours, amps].flatMap((folder) => FILE_NAMES.map((name) => join(folder, name)))) {
    const values = await readSettings(source);
    if (values) return { file: join(ours, basename(source)), source, rules: values.permissions };
  }
  const file = join(ours, 'settings.json');
  return { file, source: file, rules: [] };
}

async function changeRules(options: TargetOptions, change: (rules: Rule[]) => Rule[]): Promise<Written> {
  const realPath = (path: string): string => resolvePath(path, { cwd: '.', home: userHome(options.env) });
  const { file } = await findTarget(options);
  try {
    return await whileLocked(realPath(file), async () => {
      const { source, rules } = await findTarget(options);
      await replaceFile(realPath(file), rewritten(source, change(rules)), modeOf(source));
      if (source === file) return { file };
      await copyOtherSpelling(source, dirname(file));
      return { file, copiedFrom: source };
    });
  } catch (error) {
    if (error instanceof HoldfastError) throw error;
    throw new HoldfastError(
      'settings_unwritable',
      `Cannot write ${file} (${messageOf(error)}). Make it writable, or name another with --settings-file.`,
    );
  }
}

function rewritten(file: string, rules: Rule[]): Uint8Array {
  const bytes = readIfPresent(file);
  const { text, encoding } = (bytes && decodeText(bytes)) ?? { text: '', encoding: PLAIN_UTF8 };
  const changed = spliceRules({ file, text }, rules);
  const encoded = encodeText(changed, encoding);
  // Settings that cannot be read would stop every run, so none are written.
  try {
    if (encoded.length > MAX_MEBIBYTES * 2 ** 20) throw new Error(`It would pass ${MAX_MEBIBYTES} MiB.`);
    parseSettings({ file, text: changed });
  } catch (error) {
    throw new HoldfastError(
      'invalid_rule',
      `These rules would spoil ${file}, so it is unchanged. ${messageOf(error)}`,
    );
  }
  return encoded;
}

/** Amp's folder is not read once ours has a file, so all that counted there comes along. */
async function copyOtherSpelling(source: string, folder: string): Promise<void> {
  for (const name of FILE_NAMES.filter((other) => other !== basename(source))) {
    const original = join(dirname(source), name);
    const bytes = readIfPresent(original);
    if (bytes) await replaceFile(join(folder, name), bytes, modeOf(original));
  }
}

function modeOf(file: string): number | undefined {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats && stats.mode & 0o777;
}

async function replaceFile(file: string, bytes: Uint8Array, mode: number | undefined): Promise<void> {
  // A rename would replace a read-only file without complaint.
  unless(['ENOENT'], () => accessSync(file, constants.W_OK));
  await replaceSynced(file, bytes, mode);
}

/** Two terminals may each add a rule at the same moment. */
async function whileLocked<T>(file: string, work: () => Promise<T>): Promise<T> {
  await makeFolderSynced(dirname(file));
  return withLock({ path: join(dirname(file), `.${basename(file)}.holdfast-lock`) }, work);
}
