import { type Node, parseTree, printParseErrorCode, visit } from 'jsonc-parser';
import type { HoldfastError } from '../base/errors.js';
import { invalidSettings } from './invalid.js';

export interface Source {
  file: string;
  text: string;
}

export interface Property {
  name: string;
  key: Node;
  value: Node;
}

const MAX_NESTING = 32;
const DIALECT = { allowTrailingComma: true, allowEmptyContent: true };

const SYNTAX_FAULTS: Record<ReturnType<typeof printParseErrorCode>, string> = {
  InvalidSymbol:
    'unexpected text; keys and strings need straight double quotes, and spaces must be plain ones',
  InvalidNumberFormat: 'a malformed number',
  PropertyNameExpected: 'expected a key in double quotes',
  ValueExpected: 'expected a value',
  ColonExpected: 'expected a colon',
  CommaExpected: 'expected a comma before this',
  CloseBraceExpected: 'expected a closing }',
  CloseBracketExpected: 'expected a closing ]',
  EndOfFileExpected: 'text after the end of the settings',
  InvalidCommentToken: 'a malformed comment',
  UnexpectedEndOfComment: 'a comment that is never closed',
  UnexpectedEndOfString: 'a string that is not closed on its line',
  UnexpectedEndOfNumber: 'an unfinished number',
  InvalidUnicode: 'a \\u that four hex digits do not follow',
  InvalidEscapeCharacter: 'an unknown escape; write a backslash as \\\\',
  InvalidCharacter: 'a control character in a string; write a tab as \\t',
  '<unknown ParseErrorCode>': 'not valid JSON',
};

/** JSON with comments and trailing commas. A file with no value in it gives `undefined`. */
export function parseJsonc(source: Source): Node | undefined {
  let depth = 0;
  const enter = (offset: number): void => {
    if (++depth > MAX_NESTING) throw faultAt(source, offset, `nested more than ${MAX_NESTING} deep`);
  };
  const leave = (): void => {
    depth--;
  };
  // `parseTree` guesses its way past faults and recurses without limit, so it gets only text that passed this.
  visit(
    source.text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onError(code, offset) {
        throw faultAt(source, offset, SYNTAX_FAULTS[printParseErrorCode(code)]);
      },
    },
    DIALECT,
  );
  return parseTree(source.text, [], DIALECT);
}

export function faultAt({ file, text }: Source, offset: number, cause: string): HoldfastError {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return invalidSettings(`${file}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`, cause);
}

/** An object's properties as written, repeats included. */
export function propertiesOf(node: Node): Property[] {
  if (node.type !== 'object') return [];
  return (node.children ?? []).flatMap(({ children: [key, value] = [] }) =>
    key && value ? [{ name: String(key.value), key, value }] : [],
  );
}

/** The node at `path`, or the nearest one above it where the path leads nowhere. */
export function nearestNode(root: Node, path: readonly PropertyKey[]): Node {
  const [step, ...rest] = path;
  if (step === undefined) return root;
  const child =
    root.type === 'array'
      ? root.children?.[Number(step)]
      : propertiesOf(root).find(({ name }) => name === step)?.value;
  return child ? nearestNode(child, rest) : root;
}
