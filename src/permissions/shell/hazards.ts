import type { Command, ParameterExpansionPart, SyntaxNode } from 'unbash';
import { fixedValue } from './words.js';

// Bash evaluates a name in arithmetic as more arithmetic, and runs any `$( )` in a subscript that it finds there.
const EVALUATES = 'can run the value of a variable as code';
const ASSIGNS = 'sets a variable that later commands may obey';
const UNCLEAR = 'is quoted or split in a way that could hide a command';

const ONLY_NUMBERS = /^[\d\s()+\-*/%<>=!&|^~?:,]*$/;
const NUMERIC_TEST = /^-(eq|ne|lt|le|gt|ge)$/;
const ENVIRONMENT_NAME = /^[A-Z_][A-Z\d_]+$|_proxy$|^npm_/;
const TAKES_NAMES = new Set(
  'declare typeset local export readonly read mapfile readarray unset getopts wait'.split(' '),
);

/** How a piece of syntax can run or change more than the commands that the line shows, if it can. */
export function hazardOf(node: SyntaxNode, text: string): string | undefined {
  switch (node.type) {
    case 'Function':
      return 'defines a function, which can take the name of an allowed command';
    case 'Coproc':
    case 'FileDescriptorVariable':
      return ASSIGNS;
    case 'For':
    case 'Select':
      return ENVIRONMENT_NAME.test(node.name.value) ? ASSIGNS : undefined;
    case 'ArithmeticFor':
      return EVALUATES;
    case 'ArithmeticCommand':
      return evaluating(node.body);
    case 'ArithmeticExpansion':
      return evaluating(text.slice(2, -1));
    case 'TestBinary':
      return NUMERIC_TEST.test(node.operator) ? evaluating(node.left.text + node.right.text) : undefined;
    case 'TestUnary':
      return ['-v', '-R'].includes(node.operator) && !/^\w+$/.test(node.operand.text) ? EVALUATES : undefined;
    case 'Assignment':
      return evaluating(node.index?.text);
    case 'ArrayValue':
      return node.elements.some((element) => element.text.startsWith('[')) ? EVALUATES : undefined;
    case 'ParameterExpansion':
      return hazardOfParameter(node);
    case 'Command':
      return evaluatesArguments(node) ? EVALUATES : undefined;
    case 'Redirect':
      return /^\/dev\/(tcp|udp)\//.test(node.target?.value ?? '') ? 'opens a network connection' : undefined;
    case 'HereDoc':
      return !node.delimiter?.quoted && node.body.text.includes('\\\n') ? UNCLEAR : undefined;
    case 'Word':
      return /[$<>(]\\\n/.test(text) ? UNCLEAR : undefined;
    default:
      return undefined;
  }
}

function evaluating(arithmetic = ''): string | undefined {
  return ONLY_NUMBERS.test(arithmetic) ? undefined : EVALUATES;
}

function hazardOfParameter({ prefix, index, operation, text }: ParameterExpansionPart): string | undefined {
  if (prefix === '!' || (index?.text !== '@' && evaluating(index?.text))) return EVALUATES;
  // Whether a single quote quotes in here depends on the operator, the quotes outside and the version of bash.
  if (text.includes("'") && /[$`(]/.test(text.slice(1))) return UNCLEAR;
  switch (operation?.type) {
    case 'Slice':
      return evaluating(operation.offset.text + (operation.length?.text ?? ''));
    case 'Transform':
    case 'Unknown':
      return EVALUATES;
    case 'Default':
      return operation.operator.endsWith('=') ? ASSIGNS : undefined;
    default:
      return undefined;
  }
}

/** Builtins that take the name of a variable evaluate its subscript, however it is quoted. */
function evaluatesArguments({ name, args }: Command): boolean {
  const program = name?.value ?? '';
  if (program === 'let') return true;
  if (program === 'printf')
    return args.slice(0, 1).some((first) => (fixedValue(first) ?? '-v').startsWith('-v'));
  if (program === 'test' || program === '[') return args.some((word) => (fixedValue(word) ?? '-v') === '-v');
  if (!TAKES_NAMES.has(program)) return false;
  return args.some((word) =>
    word.type === 'Word' ? /\[|^-\w*[inC]/.test(fixedValue(word) ?? '[') : /=['"\\]+\(/.test(word.text),
  );
}
