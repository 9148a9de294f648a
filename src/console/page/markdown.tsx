// Markdown becomes elements and text nodes, and is never parsed as HTML. An image is only ever a link.
import { lexer, type MarkedToken, type Token } from 'marked';
import { h, type ComponentChildren, type JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { visible } from '../../base/text.js';

/** The lexer's time can grow with the square of the length. Longer text is shown as it is. */
const MAX_CHARACTERS = 30_000;
/** Each row of a table is padded to its header's width, so a short text can make millions. */
const MAX_CELLS = 10_000;

export function Markdown({ text }: { text: string }): JSX.Element {
  return <div class="prose">{useMemo(() => parse(visible(text.replaceAll('\r\n', '\n'))), [text])}</div>;
}

function parse(text: string): ComponentChildren {
  try {
    return isTooLarge(text) ? <pre>{text}</pre> : draw(lexer(text));
  } catch {
    // It nests deeper than the stack.
    return <pre>{text}</pre>;
  }
}

function isTooLarge(text: string): boolean {
  if (text.length > MAX_CHARACTERS) return true;
  const lines = text.split('\n');
  return Math.max(...lines.map((line) => line.split('|').length)) * lines.length > MAX_CELLS;
}

function draw(tokens: Token[]): ComponentChildren {
  return (tokens as MarkedToken[]).map(drawToken);
}

function drawToken(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case 'paragraph':
      return <p>{draw(token.tokens)}</p>;
    case 'heading':
      return h(token.depth < 3 ? 'h3' : 'h4', null, draw(token.tokens));
    case 'strong':
    case 'em':
    case 'del':
    case 'blockquote':
      return h(token.type, null, draw(token.tokens));
    case 'br':
    case 'hr':
      return h(token.type, null);
    case 'code':
      return <pre>{token.text}</pre>;
    case 'codespan':
      return <code>{token.text}</code>;
    case 'list': {
      const items = token.items.map((item) => <li>{draw(item.tokens)}</li>);
      return token.ordered ? <ol start={token.start || 1}>{items}</ol> : <ul>{items}</ul>;
    }
    case 'table':
      return (
        <table>
          <tr>
            {token.header.map((cell) => (
              <th>{draw(cell.tokens)}</th>
            ))}
          </tr>
          {token.rows.map((row) => (
            <tr>
              {row.map((cell) => (
                <td>{draw(cell.tokens)}</td>
              ))}
            </tr>
          ))}
        </table>
      );
    case 'link':
      return link(token.href, draw(token.tokens));
    case 'image':
      return link(token.href, `[image: ${token.text}]`);
    case 'text':
      return token.tokens ? draw(token.tokens) : token.text;
    case 'escape':
      return token.text;
    case 'space':
    case 'def':
      return null;
    default:
      return token.raw;
  }
}

function link(href: string, label: ComponentChildren): ComponentChildren {
  if (!/^https?:\/\//i.test(href)) return label;
  return (
    <a href={href} title={href} target="_blank" rel="noreferrer noopener">
      {label}
    </a>
  );
}
