import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { plural, shorten, visibleLine } from '../../base/text.js';
import { BUILTIN_RULES, PROVISOS } from '../../permissions/builtin.js';
import type { Rule } from '../../permissions/rule.js';
import { findShadowed } from '../../permissions/shadowed.js';
import { formatRule, parseRule, parseRules } from '../../permissions/text-format.js';
import { type Layer, loadSettings } from '../../settings/load.js';
import { addRule, findTarget, type TargetOptions, type Written } from '../../settings/write.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson, tell } from '../output.js';
import { takeLateFlags } from './permissions-flags.js';

export interface TargetFlags {
  workspace?: boolean;
  settingsFile?: string;
}

export interface ListFlags extends TargetFlags, JsonFlag {
  builtin?: boolean;
}

/** Stdout has one file's rules and nothing else, so that it can be fed to `edit`. */
export async function list(flags: ListFlags, env: Environment): Promise<void> {
  if (flags.builtin) return listBuiltin(flags);

  const options = targetOptions(flags, env);
  const { layers } = await loadSettings(options);
  const { source, rules } = await findTarget(options);
  if (flags.json) printJson(rules);
  else if (rules.length > 0) print(rules.map(formatRule).join('\n'));
  else tell(`No rules in ${visibleLine(source)}. Add one with: holdfast permissions add`);
  for (const warning of layers.filter(({ file }) => file === source).flatMap(shadowWarnings)) tell(warning);
  for (const { file, permissions } of layers) {
    if (file === source || permissions.length === 0) continue;
    tell(
      `${visibleLine(file)} has ${plural(permissions.length, 'more rule')}. List them with --settings-file.`,
    );
  }
}

function listBuiltin({ json }: JsonFlag): void {
  if (json) {
    return printJson(
      BUILTIN_RULES.map(({ rule, proviso }) => ({ ...rule, proviso: proviso && PROVISOS[proviso] })),
    );
  }
  const lines = BUILTIN_RULES.map(
    ({ rule, proviso }) => formatRule(rule) + (proviso ? `  # ${proviso}` : ''),
  );
  const notes = Object.entries(PROVISOS).map(([name, meaning]) => `# ${name}: ${meaning}`);
  print(
    ...lines,
    '',
    '# A marked rule has a proviso, which a copy of it in your settings would lack.',
    ...notes,
  );
}

export async function add(argv: string[], early: TargetFlags, env: Environment): Promise<void> {
  const { words, flags } = takeLateFlags(argv, 'workspace');
  const options = targetOptions({ ...early, ...flags }, env);
  const rule = ruleOf(words);
  await report(`Added ${formatRule(rule)} to`, await addRule(rule, options), options);
}

/** The rule may come as words, or in quotes as one line of the text format. */
function ruleOf(words: string[]): Rule {
  const [rule, ...more] = words.length === 1 ? parseRules(words.join('')) : [parseRule(words)];
  if (rule && more.length === 0) return rule;
  throw new HoldfastError(
    'invalid_rule',
    'Give exactly one rule. For several, use: holdfast permissions edit',
  );
}

export function targetOptions({ workspace, settingsFile }: TargetFlags, env: Environment): TargetOptions {
  if (workspace && (settingsFile || env.HOLDFAST_SETTINGS_FILE)) {
    throw new HoldfastError(
      'invalid_input',
      `--workspace and ${settingsFile ? '--settings-file' : 'HOLDFAST_SETTINGS_FILE'} each choose a file. Use one of them.`,
    );
  }
  return { env, workspace: process.cwd(), settingsFile, scope: workspace ? 'workspace' : 'user' };
}

/** Says which file changed, and what about it may surprise. */
export async function report(
  what: string,
  { file, copiedFrom }: Written,
  options: TargetOptions,
): Promise<void> {
  print(visibleLine(`${what} ${file}`));
  if (copiedFrom) {
    tell(
      `That file began as a copy of ${visibleLine(copiedFrom)}, which is unchanged and which Holdfast no longer reads.`,
    );
  }
  const { rules } = await findTarget(options);
  const trusted = options.scope !== 'workspace';
  for (const warning of shadowWarnings({ file, permissions: rules, trusted })) tell(warning);
  if (!trusted && rules.some(needsTrust)) {
    tell("A workspace's allow and delegate rules count only after: holdfast trust");
  }
}

export function shadowWarnings(layer: Pick<Layer, 'file' | 'permissions' | 'trusted'>): string[] {
  const { file, permissions, trusted } = layer;
  const names = permissions.map((rule, index) => `rule ${index} (${shorten(formatRule(rule), 100)})`);
  // A rule that does not count yet hides nothing.
  const counts = permissions.map((rule) => trusted || !needsTrust(rule));
  return findShadowed(permissions)
    .filter(({ by }) => counts[by])
    .map(
      ({ index, by }) =>
        `${visibleLine(file)}: ${names[index]} can never fire, because ${names[by]} matches first.`,
    );
}

function needsTrust({ action }: Rule): boolean {
  return action === 'allow' || action === 'delegate';
}
