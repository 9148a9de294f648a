import { messageOf } from '../../base/errors.js';
import { nestsDeeperThan } from '../../protocol/json.js';
import { faultAt, type Word } from './words.js';

export const MAX_NESTING = 32;

const NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;
const REGEX = /^\/.+\/$/s;
const EXPANDED = /^(~|\$\{?(HOME|PWD))/;

export function spellsLiteral(text: string): boolean {
  return text === 'true' || text === 'false' || text === 'null' || NUMBER.test(text);
}

export function valueOf(word: Word): unknown {
  if (word.kind !== 'bare' || !spellsLiteral(word.text)) return word.text;
  if (!NUMBER.test(word.text)) return JSON.parse(word.text);
  if (Number.isFinite(Number(word.text))) return Number(word.text);
  throw faultAt(word, 'this number is too large. Quote it if it is text');
}

export function jsonOf(word: Word): unknown {
  let value: unknown;
  try {
    value = JSON.parse(word.text);
  } catch (error) {
    throw faultAt(word, `expected JSON (${messageOf(error)})`);
  }
  if (nestsDeeperThan(value, MAX_NESTING)) throw faultAt(word, `nested more than ${MAX_NESTING} deep`);
  return value;
}

/** Settings have no operators, so each becomes the condition that means the same. */
export const OPERATORS: ReadonlyMap<string, (word: Word) => unknown> = new Map([
  ['eq', exactly],
  ['glob', ({ text }) => (REGEX.test(text) ? anchored(text.split('*')) : text)],
  ['regex', ({ text }) => (REGEX.test(text) ? text : `/${text || '(?:)'}/`)],
  ['json', jsonOf],
]);

function exactly(word: Word): unknown {
  const { text } = word;
  return text.includes('*') || REGEX.test(text) || EXPANDED.test(text) ? anchored([text]) : valueOf(word);
}

/** A regex for these pieces with anything between them. */
function anchored(pieces: string[]): string {
  return `/^${pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[^]*')}$/`;
}
