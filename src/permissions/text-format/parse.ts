import { HoldfastError } from '../../base/errors.js';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import { Rule } from '../rule.js';
import { jsonOf, MAX_NESTING, OPERATORS, valueOf } from './values.js';
import { faultAt, linesOf, type Word, wordsOf } from './words.js';

interface Pair {
  flag: Word;
  value: Word;
}

/** Dotted keys, as they nest. A leaf has each value that its key was given. */
type Tree = Map<string, Tree | unknown[]>;

const MAX_LENGTH = 2 ** 22;
const ACTIONS = ['allow', 'ask', 'reject', 'delegate'];
const OPTIONS = ['context', 'to', 'message', 'with'];

/** All the rules or none. Throws `invalid_rule`, with the line and column. */
export function parseRules(text: string): Rule[] {
  if (text.length > MAX_LENGTH) {
    throw new HoldfastError('invalid_rule', 'The rules are longer than 4 MiB. Is this the right text?');
  }
  return Array.from(linesOf(text), ruleOf);
}

/** One rule, from the words of a command line. */
export function parseRule(argv: readonly string[]): Rule {
  return ruleOf(wordsOf(argv));
}

/** A call's arguments, from the `--key value` words of a command line. */
export function parseArguments(argv: readonly string[]): JsonObject {
  const pairs = pairsOf(wordsOf(argv));
  const operated = pairs.find(({ flag }) => /:(?!json$)/.test(flag.text));
  if (operated)
    throw faultAt(operated.flag, 'a call has values, not patterns, so its only operator is :json');
  return objectOf(pairs);
}

function ruleOf(words: Word[]): Rule {
  const [action = { kind: 'bare', text: '', place: () => 'At the start' }, ...rest] = words;
  if (action.kind === 'flag' || !ACTIONS.includes(action.text)) {
    const hint = action.kind === 'flag' ? '. To continue a rule, end the line before with \\' : '';
    throw faultAt(action, `a rule starts with allow, ask, reject or delegate${hint}`);
  }
  const toolAt = rest.findIndex((word, at) => at % 2 === 0 && word.kind !== 'flag');
  const options = optionsOf(pairsOf(toolAt < 0 ? rest : rest.slice(0, toolAt)));
  const tool = rest[toolAt];
  if (!tool) throw faultAt(action, `expected a tool after ${action.text}, such as Bash or '*'`);
  const conditions = pairsOf(rest.slice(toolAt + 1));

  const { with: extra, ...named } = options;
  const fields = {
    tool: tool.text,
    ...(conditions.length > 0 && { matches: objectOf(conditions) }),
    action: action.text,
    ...Object.fromEntries(Object.entries(named).map(([name, { text }]) => [name, text])),
  };
  const parsed = Rule.safeParse({ ...fields, ...(extra && extraFields(extra, fields)) });
  if (parsed.success) return parsed.data;

  const { path, message } = parsed.error.issues[0] ?? { path: [], message: parsed.error.message };
  const [field = '', key] = path.map(String);
  if (field === 'to' && action.text === 'delegate' && !options.to) {
    throw faultAt(action, 'name the program before the tool: delegate --to PROGRAM TOOL');
  }
  const condition = conditions.find(({ flag }) => flag.text.split(/[.:]/)[0] === key)?.value;
  const culprit = field === 'tool' ? tool : (condition ?? options[field] ?? extra ?? action);
  throw faultAt(culprit, `${path.join('.')}: ${message}`);
}

function pairsOf(words: Word[]): Pair[] {
  return words.flatMap((flag, at) => {
    if (at % 2 === 1) return [];
    if (flag.kind !== 'flag') {
      throw faultAt(flag, `expected --KEY VALUE, not "${flag.text}". Quote a value that has spaces`);
    }
    const value = words[at + 1];
    if (value && value.kind !== 'flag') return [{ flag, value }];
    throw faultAt(flag, `--${flag.text} needs a value. Write one that starts with dashes as --KEY=--VALUE`);
  });
}

function optionsOf(pairs: Pair[]): Record<string, Word> {
  const options: Record<string, Word> = {};
  for (const { flag, value } of pairs) {
    if (!OPTIONS.includes(flag.text)) {
      throw faultAt(
        flag,
        'only --context, --to, --message and --with go before the tool. Conditions follow it',
      );
    }
    if (options[flag.text]) throw faultAt(flag, `--${flag.text} is given twice`);
    options[flag.text] = value;
  }
  return options;
}

function extraFields(word: Word, given: JsonObject): JsonObject {
  const extra = jsonOf(word);
  if (!isJsonObject(extra)) throw faultAt(word, '--with takes a JSON object');
  const repeated = Object.keys(extra).find((key) => Object.hasOwn(given, key));
  if (repeated !== undefined) throw faultAt(word, `"${repeated}" is given twice`);
  return extra;
}

function objectOf(pairs: Pair[]): JsonObject {
  const root: Tree = new Map();
  for (const { flag, value } of pairs) {
    const [key = '', ...operators] = flag.text.split(':');
    const read = operators.length === 0 ? valueOf : OPERATORS.get(operators.join(':'));
    if (!read) throw faultAt(flag, 'a key takes one operator at most: :eq, :glob, :regex or :json');
    leafAt(root, key.split('.'), flag).push(read(value));
  }
  return flatten(root);
}

function leafAt(tree: Tree, [name, ...rest]: string[], flag: Word): unknown[] {
  if (!name) throw faultAt(flag, 'expected a key, such as --cmd or --options.force');
  if (rest.length >= MAX_NESTING) throw faultAt(flag, `nested more than ${MAX_NESTING} deep`);
  const isLeaf = rest.length === 0;
  const child = tree.get(name) ?? (isLeaf ? [] : (new Map() as Tree));
  if (Array.isArray(child) !== isLeaf) throw faultAt(flag, `"${name}" has both a value and keys of its own`);
  tree.set(name, child);
  return Array.isArray(child) ? child : leafAt(child, rest, flag);
}

function flatten(tree: Tree): JsonObject {
  return Object.fromEntries(
    Array.from(tree, ([name, child]) => {
      if (!Array.isArray(child)) return [name, flatten(child)];
      return [name, child.length === 1 ? child[0] : child];
    }),
  );
}
