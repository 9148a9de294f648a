import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, encodeText } from '../../src/base/encoding.js';
import { decodeLegacy, encodeLegacy } from '../../src/tools/builtin/legacy.js';

const charsets = ['utf-8', 'utf-16le', 'utf-16be'] as const;

test.each(charsets.flatMap((charset) => [true, false].map((bom) => ({ charset, bom }))))(
  '$charset is recognised when bom is $bom',
  (encoding) => {
    const text = 'café 日本 🙂 and more\r\n';
    expect(decodeText(encodeText(text, encoding))).toEqual({ text, encoding });
  },
);

test.each(['636166e9', 'fffe41', 'fffe00d8'])('the bytes %s are not text', (hex) => {
  expect(decodeText(Buffer.from(hex, 'hex'))).toBeUndefined();
});

test('whatever decodes encodes to the same bytes', () => {
  const pieces = fc.array(
    fc.constantFrom('efbbbf', 'fffe', 'feff', '00', '41', '4100', '0041', 'c3a9', 'd8'),
  );
  const property = fc.property(pieces, (hex) => {
    const bytes = Buffer.from(hex.join(''), 'hex');
    const decoded = decodeText(bytes);
    fc.pre(decoded !== undefined);
    expect(encodeText(decoded.text, decoded.encoding)).toEqual(bytes);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('every byte survives the legacy code page', () => {
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  expect(encodeLegacy(decodeLegacy(bytes))).toEqual(bytes);
});
