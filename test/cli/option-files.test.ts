import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readOutputSchema, readSystemPrompt } from '../../src/cli/option-files.js';
import { temporaryFolder } from '../support/folder.js';

function save(content: string | Buffer) {
  const file = join(temporaryFolder(), 'schema.json');
  writeFileSync(file, content);
  return file;
}

test.for([
  '\ufeff{"type": "object"}\r\n',
  '// The answer\n{"type": "object",}',
  Buffer.from('\ufeff{"type": "object"}', 'utf16le'),
])('a schema is read as people save it: %#', async (content) => {
  expect(await readOutputSchema(save(content))).toStrictEqual({ type: 'object' });
});

test.for<[string | Buffer, RegExp]>([
  ['{\n "type" "object"}', /output schema in .*schema\.json:2:9: expected a colon/],
  ['[]', /one JSON Schema object/],
  ['{"type": "objekt"}', /schema is invalid: data\/type/],
  [' \n', /is empty/],
  [Buffer.from('{"title": "café"}', 'latin1'), /save it as UTF-8/],
  [' '.repeat(2 ** 20 + 1), /larger than 1 MiB/],
])('a schema that cannot be used names the cause: %#', async ([content, cause]) => {
  await expect(readOutputSchema(save(content))).rejects.toThrow(cause);
});

test('a system prompt is a file, and not the text or a folder', async () => {
  expect(await readSystemPrompt(save('\ufeffBe brief.'))).toBe('Be brief.');
  await expect(readSystemPrompt('Be brief.')).rejects.toThrow('not the text itself');
  await expect(readSystemPrompt(temporaryFolder())).rejects.toThrow('it is a folder');
});
