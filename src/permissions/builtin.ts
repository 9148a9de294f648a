import type { Rule } from './rule.js';
import { READ_ONLY } from './shell/programs.js';
import { STEERING_NAMES } from './steering.js';

/** What the rule language cannot say, in words for a person. The evaluator checks it. */
export const PROVISOS = {
  steering: `unless the file steers the agent: ${STEERING_NAMES.join(', ')}, a file named HEAD, the settings in force, toolboxes, delegates and Holdfast's state`,
  readOnly: 'only on the workspace, and only with options that neither write, run a program nor follow links',
};

export interface BuiltinRule {
  rule: Rule;
  proviso?: keyof typeof PROVISOS;
}

const WORKSPACE = ['$PWD', '$PWD/*'];
/** No `..`, and no start at the root or the home folder. */
const STAYS_BELOW = String.raw`/^(?![^]*(\.\.|(^|[{,])[/~]))/`;

/** They only ever allow: what they leave gets the default, which differs for a subagent. */
export const BUILTIN_RULES: readonly BuiltinRule[] = [
  ...readingRules(WORKSPACE),
  { rule: allow('edit_file', { path: '$PWD/*' }), proviso: 'steering' },
  { rule: allow('create_file', { path: '$PWD/*' }), proviso: 'steering' },
  ...['Task', 'todo_read', 'todo_write', 'skill'].map((tool) => ({ rule: allow(tool) })),
  ...Object.keys(READ_ONLY).map((name): BuiltinRule => {
    return { rule: allow('Bash', { cmd: [name, `${name} *`] }), proviso: 'readOnly' };
  }),
];

export function readingRules(path: string[]): BuiltinRule[] {
  return [
    { rule: allow('Read', { path }) },
    { rule: allow('Grep', { path }) },
    { rule: allow('glob', { path, filePattern: STAYS_BELOW }) },
  ];
}

function allow(tool: string, matches?: Rule['matches']): Rule {
  return { tool, ...(matches && { matches }), action: 'allow' };
}
