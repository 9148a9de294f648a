import { shorten } from '../base/text.js';

const SHOWN = 400;
const LEAD = 80;

/** Two texts, shortened so that the place where they first differ is in view. */
export function contrast(a: string, b: string): [string, string] {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const from = same + LEAD > SHOWN && Math.max(a.length, b.length) > SHOWN ? same - LEAD : 0;
  const excerpt = (text: string): string =>
    from === 0 ? shorten(text, SHOWN) : `…${shorten(text.slice(from).replace(/^\p{Cs}/u, ''), SHOWN)}`;
  return [excerpt(a), excerpt(b)];
}
