export interface Encoding {
  charset: 'utf-8' | 'utf-16le' | 'utf-16be';
  bom: boolean;
}

const SAMPLE_BYTES = 4096;

/** The text without its byte-order mark, or nothing if the bytes are neither UTF-8 nor UTF-16. */
export function decodeText(bytes: Uint8Array): { text: string; encoding: Encoding } | undefined {
  const encoding = detectEncoding(bytes);
  try {
    return { text: new TextDecoder(encoding.charset, { fatal: true }).decode(bytes), encoding };
  } catch {
    return undefined;
  }
}

/** The exact inverse of `decodeText`. */
export function encodeText(text: string, { charset, bom }: Encoding): Uint8Array {
  const bytes = Buffer.from(bom ? `\uFEFF${text}` : text, charset === 'utf-8' ? 'utf8' : 'utf16le');
  return charset === 'utf-16be' ? bytes.swap16() : bytes;
}

/** What the first bytes suggest. The rest may still prove it wrong. */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return { charset: 'utf-8', bom: true };
  if (first === 0xff && second === 0xfe) return { charset: 'utf-16le', bom: true };
  if (first === 0xfe && second === 0xff) return { charset: 'utf-16be', bom: true };

  const sample = bytes.subarray(0, SAMPLE_BYTES);
  if (looksLikeUtf16(sample, { littleEndian: true })) return { charset: 'utf-16le', bom: false };
  if (looksLikeUtf16(sample, { littleEndian: false })) return { charset: 'utf-16be', bom: false };
  return { charset: 'utf-8', bom: false };
}

/** Without a mark, UTF-16 is evident when most units are Latin text and none is an unusual control. */
function looksLikeUtf16(sample: Uint8Array, { littleEndian }: { littleEndian: boolean }): boolean {
  if (sample.length % 2 !== 0) return false;
  const view = new DataView(sample.buffer, sample.byteOffset, sample.length);
  let latin = 0;
  for (let at = 0; at < sample.length; at += 2) {
    const unit = view.getUint16(at, littleEndian);
    if (unit < 0x09) return false;
    if (unit <= 0xff) latin++;
  }
  return latin > sample.length / 4;
}
