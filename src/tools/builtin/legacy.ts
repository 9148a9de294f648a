// A file does not say which code page it is in. Windows-1252 is the commonest, and as it gives every byte a
// character of its own, a file in any other code page comes back unchanged too.
// TextDecoder is no help: some versions of Node read this code page as Latin-1.
const FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export const LEGACY_NOTE = 'The file is not UTF-8 or UTF-16, and was taken to be Windows-1252.';

export function decodeLegacy(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (byte) => FROM_0X80.charAt(byte.charCodeAt(0) - 0x80));
}

/** Gives nothing if the code page lacks one of the characters. */
export function encodeLegacy(text: string): Uint8Array | undefined {
  const narrowed = text.replace(/[\u0100-\uffff]/g, (character) => {
    const index = FROM_0X80.indexOf(character);
    return index < 0 ? character : String.fromCharCode(0x80 + index);
  });
  return /[\u0100-\uffff]/.test(narrowed) ? undefined : Buffer.from(narrowed, 'latin1');
}
