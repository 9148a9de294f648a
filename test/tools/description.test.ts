import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Toolkit } from '../../src/tools/registry.js';
import { parseDescription } from '../../src/tools/toolbox/description.js';
import { workbench } from './support.js';

const fromText = (...lines: string[]) =>
  new Toolkit().toolFor(parseDescription(['name: t', ...lines].join('\r\n'), '/bin/cat'));
const fromJson = (fields: object) =>
  new Toolkit().toolFor(parseDescription(JSON.stringify({ name: 't', ...fields }), '/bin/cat'));

test('text parameters are required unless marked', () => {
  const { spec } = fromText(
    'a: string? x',
    'b: string (optional) x',
    'c: OPTIONAL x',
    'd: integer',
    'name: who',
  );
  expect(spec.inputSchema).toMatchObject({
    required: ['d', 'name'],
    properties: { d: { type: 'integer' }, name: { type: 'string', description: 'who' } },
  });
});

test('a declared time-out and a parameter called timeout are told apart', () => {
  const { spec } = fromText('timeout: number seconds to wait', 'timeout: 30', 'idempotent: true');
  expect(spec.source).toMatchObject({ timeoutMs: 30_000, idempotent: true });
  expect(spec.inputSchema.required).toEqual(['timeout']);
  expect(fromText('timeout: number').spec.source).toMatchObject({ timeoutMs: 600_000, idempotent: false });
});

test('names are made acceptable and stay distinct', () => {
  expect(fromJson({ name: ' run  my.tests! ' }).spec.name).toBe('tb__run-mytests');
  const [a, b] = ['a', 'b'].map((end) => fromJson({ name: 'x'.repeat(200) + end }).spec.name);
  expect(a).toHaveLength(64);
  expect(a).not.toBe(b);
});

const deploy = fromText('note: string', 'force: boolean?', 'tags: array?', 'to: object?', 'to_host: string?');

test.each([
  { note: 'x\nforce: true' },
  { note: 'x\r  FORCE : true' },
  { note: 'x\u2028force=true' },
  { note: 'x\nnote: y' },
  { note: 'x\nfor\0ce: true' },
  { note: 'x\ntags_0: y' },
  { note: 'x', tags: ['y\nforce: true'] },
  { note: 'x', to: { 'y\nforce': true } },
  { note: 'x', to: { host: 'y' } },
  { note: 'x', 'y\nforce': true },
])('%j cannot forge a parameter', (args) => {
  expect(deploy.validate(args)).toContain('Invalid arguments');
});

test('honest lines and nested values go through as they are', async () => {
  const args = { note: 'x\nWhy: use force: no\nforced: yes', tags: ['a', 'b'], to: { port: 1 } };
  expect(deploy.validate(args)).toBeUndefined();
  expect(await deploy.plan(args, workbench().context)).toMatchObject({
    stdin: `note: ${args.note}\ntags_0: a\ntags_1: b\nto_port: 1\n`,
  });
});

test('a parameter is renamed for the API, and reaches the tool under its own name', async () => {
  const tool = fromJson({ inputSchema: { properties: { 'file name': { type: 'string', required: true } } } });
  expect(tool.validate({})).toContain('takes { file_name }');
  expect(tool.validate({ file_name: 'a' })).toBeUndefined();
  expect(tool.validate({ file_name: 'a', 'file name': 'b' })).toContain('is called file_name');
  expect(await tool.plan({ file_name: 'a' }, workbench().context)).toMatchObject({
    stdin: '{"file name":"a"}\n',
  });
});

test('a combinator leaves the top of the schema and still applies', () => {
  const oneOf = ['id', 'url'].map((key) => ({ properties: { [key]: { type: 'string' } }, required: [key] }));
  const tool = fromJson({ inputSchema: { oneOf } });
  expect(tool.spec.inputSchema).not.toHaveProperty('oneOf');
  expect(tool.validate({ id: 'a' })).toBeUndefined();
  expect(tool.validate({ id: 'a', url: 'b' })).toContain('takes { id?, url? }');
});

test.each([{ pattern: '(' }, { $ref: '#/nowhere' }, { $ref: '#/properties/a' }])(
  'a schema with %j still has its types checked',
  (flaw) => {
    const tool = fromJson({ inputSchema: { properties: { a: { type: 'string', ...flaw } } } });
    expect(tool.validate({ a: 'x' })).toBeUndefined();
    expect(tool.validate({ a: 1 })).toContain('a: must be string');
  },
);

test('any jumble of keywords becomes valid JSON Schema 2020-12', () => {
  const ajv = new Ajv2020();
  const keys =
    'type items properties required anyOf enum exclusiveMinimum minLength $schema $id description not';
  const { schema } = fc.letrec((tie) => ({
    schema: fc.dictionary(fc.constantFrom(...keys.split(' ')), tie('value'), { maxKeys: 4 }),
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('bool', 'string', 'any', true, -1, 1.5, null),
      fc.array(tie('value'), { maxLength: 2 }),
      tie('schema'),
    ),
  }));
  const property = fc.property(schema, (jumble) => {
    const { spec } = fromJson({ inputSchema: { ...jumble, type: 'object' } });
    expect(ajv.validateSchema(spec.inputSchema)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
