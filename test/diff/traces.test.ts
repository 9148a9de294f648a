import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeText } from '../../src/base/encoding.js';
import { describeChanges, diffTraces, readTrace } from '../../src/diff/traces.js';
import { temporaryFolder } from '../support/folder.js';

const trace = { version: 1, output: 'Zürich', tools: [{ name: 'find', args: [1, 2], result_hash: 'f' }] };
const json = JSON.stringify(trace, null, 2);

function read(content: string | Uint8Array) {
  const file = join(temporaryFolder(), 'a.snap.json');
  writeFileSync(file, content);
  return readTrace(file, 'diff');
}

test.each([
  ['a byte-order mark', `\uFEFF${json}`],
  ['CRLF', json.replaceAll('\n', '\r\n')],
  ['UTF-16', encodeText(json, { charset: 'utf-16le', bom: true })],
])('a trace saved with %s reads the same', async (_, content) => {
  expect(await read(content)).toEqual(trace);
});

test.each([
  ['it is empty', '\n'],
  ['cut short', json.slice(0, -9)],
  ['it is no trace (tools:', '{}'],
  ['version: expected 1', '{"version":2,"tools":[]}'],
  ['nests more than 100 deep', `{"tools":[],"output":${'['.repeat(50_000)}${']'.repeat(50_000)}}`],
])('a file is refused with "%s"', async (cause, content) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('a change far into a long value is in view', () => {
  const ending = (word: string) => ({ tools: [], output: `${'Same. '.repeat(500)}${word}` });
  expect(describeChanges(diffTraces(ending('Yes.'), ending('No.')))).toEqual([
    'output',
    expect.stringMatching(/^ {2}- ….{80}Yes\."$/),
    expect.stringMatching(/^ {2}\+ ….{80}No\."$/),
  ]);
});
