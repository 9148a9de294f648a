import { HoldfastError } from '../../base/errors.js';
import { shorten, visibleLine } from '../../base/text.js';

export interface Word {
  /** A flag's text is its name, without the dashes. Only a bare word can be a literal. */
  kind: 'flag' | 'bare' | 'quoted';
  text: string;
  /** Where it stands, for an error. */
  place: () => string;
}

const GAP = /(?:[ \t]|\\\n)+|#[^\n]*/y;
const FLAG = /--([^\s='"\\]*)(=?)/y;
const BARE = /(?:[^\s'"\\;&|<>()`\p{Cc}\p{Cf}‘’“”]|\\ |\\\n(?=\S)(?!--))*/uy;
const WORD_END = /[ \t\n]|\\\n|$/y;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'", '"': '"' };

export function faultAt({ place }: Pick<Word, 'place'>, cause: string): HoldfastError {
  return new HoldfastError('invalid_rule', visibleLine(`${place()}: ${shorten(cause, 300)}.`));
}

/** The words of each line that has any. */
export function* linesOf(source: string): Generator<Word[]> {
  const scanner = new Scanner(source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'));
  while (!scanner.done) {
    const words = [...scanner.line()];
    if (words.length > 0) yield words;
  }
}

/** A shell has taken the quotes off these, so what cannot be the name of a flag is a value. */
export function wordsOf(argv: readonly string[]): Word[] {
  return argv.flatMap((text): Word[] => {
    const place = (): string => `At "${shorten(text, 60)}"`;
    const [, name, value] = /^--([^\s=*]+)(?:=(.*))?$/s.exec(text) ?? [];
    if (name === undefined) return [{ kind: 'bare', text, place }];
    const flag: Word = { kind: 'flag', text: name, place };
    return value === undefined ? [flag] : [flag, { kind: 'bare', text: value, place }];
  });
}

class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get done(): boolean {
    return this.#at >= this.#text.length;
  }

  *line(): Generator<Word> {
    while (!this.done && !this.#take(/\n/y)) {
      if (this.#take(GAP)) continue;
      const place = this.#place();
      const flag = this.#take(FLAG);
      if (flag) yield { kind: 'flag', text: flag[1] ?? '', place };
      if (!flag || flag[2]) yield this.#value();
      this.#expectWordEnd();
    }
  }

  #value(): Word {
    const place = this.#place();
    const opening = this.#take(/\$'|['"]/y)?.[0];
    if (opening === undefined) {
      const text = (this.#take(BARE)?.[0] ?? '').replaceAll('\\\n', '').replaceAll('\\ ', ' ');
      return { kind: 'bare', text, place };
    }
    const text = opening === "$'" ? this.#escaped() : this.#quoted(opening);
    if (text !== undefined) return { kind: 'quoted', text, place };
    throw faultAt({ place }, "this quote is never closed. To end a value with a backslash, write $'a\\\\'");
  }

  /** A backslash escapes the enclosing quote and nothing else, so a regex needs no doubling. */
  #quoted(quote: string): string | undefined {
    return this.#take(quote === "'" ? /(.*?)(?<!\\)'/sy : /(.*?)(?<!\\)"/sy)?.[1]?.replaceAll(
      `\\${quote}`,
      quote,
    );
  }

  #escaped(): string | undefined {
    let text = '';
    while (!this.#take(/'/y)) {
      if (this.done) return undefined;
      text += this.#take(/[^'\\]+/y)?.[0] ?? this.#escape();
    }
    return text;
  }

  #escape(): string {
    const [, unit, letter = ''] = this.#take(/\\(?:u([\da-fA-F]{4})|([nrt\\'"]))/y) ?? [];
    const character = unit ? String.fromCharCode(parseInt(unit, 16)) : ESCAPES[letter];
    if (character !== undefined) return character;
    throw faultAt({ place: this.#place() }, "$'...' knows only \\n, \\r, \\t, \\\\, \\', \\\" and \\uXXXX");
  }

  #expectWordEnd(): void {
    WORD_END.lastIndex = this.#at;
    if (WORD_END.test(this.#text)) return;
    const [found = ''] = this.#text.slice(this.#at, this.#at + 2);
    const name = /\s/.test(found) ? 'kind of space' : found;
    throw faultAt(
      { place: this.#place() },
      `unexpected ${name}. Put the whole value in one pair of straight quotes, with plain spaces around it`,
    );
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text);
    if (found) this.#at = pattern.lastIndex;
    return found;
  }

  /** Lines are counted only for an error, which keeps scanning linear. */
  #place(): () => string {
    const at = this.#at;
    return () => {
      const lines = this.#text.slice(0, at).split('\n');
      return `Line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
    };
  }
}
