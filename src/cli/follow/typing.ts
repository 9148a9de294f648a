// A line that is typed below the live rows, where readline cannot be used. Pure.
export const ESCAPE = '\u001b';
const CTRL_U = '\u0015';
const BACKSPACES = ['\u007f', '\b'];

/** `input` is what the terminal sent at once, so a line break inside it is pasted and enters nothing. */
export function typeInto(text: string, input: string): { text: string; entered: boolean } {
  if (input.startsWith(ESCAPE)) return { text, entered: false };
  const typed = Array.from(text);
  for (const character of input.replace(/\r\n?(?=.)/gs, '\n')) {
    if (character === CTRL_U) typed.length = 0;
    else if (BACKSPACES.includes(character)) typed.pop();
    else if (/[\P{Cc}\t\n]/u.test(character)) typed.push(character);
  }
  return { text: typed.join(''), entered: input.endsWith('\r') };
}
