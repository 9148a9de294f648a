import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withApiNames } from '../../src/tools/mcp/names.js';
import { toToolResult } from '../../src/tools/mcp/result.js';
import { openCall } from '../calls/support.js';

const GIF = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
const image = { type: 'image', data: GIF, mimeType: 'image/png' };
const shown = { type: 'image', source: { type: 'base64', media_type: 'image/gif', data: GIF } };
const text = (words: string) => ({ type: 'text', text: words });

test('names are acceptable to the API and distinct, however they are cleaned or cut', () => {
  const name = fc.string({ unit: fc.constantFrom('a', '_', '__', '.', 'é', 'x'.repeat(40)), maxLength: 3 });
  fc.assert(
    fc.property(
      fc.array(fc.record({ server: name, tool: name }), { maxLength: 40, size: 'max' }),
      (tools) => {
        const names = withApiNames(tools).map((tool) => tool.name);
        expect(new Set(names).size).toBe(tools.length);
        for (const each of names) expect(each).toMatch(/^mcp__[\w-]{1,59}$/);
      },
    ),
    { seed: 1 },
  );
});

test('a tool whose name needs no change keeps it', () => {
  const names = withApiNames(['a.b', 'a_b'].map((tool) => ({ server: 's', tool }))).map(({ name }) => name);
  expect(names).toEqual([expect.stringMatching(/^mcp__s__a_b-\w{8}$/), 'mcp__s__a_b']);
});

test.each([
  [
    'text beside structured content',
    { content: [text('a'), text(' '), text('b')], structuredContent: {} },
    'a\nb',
  ],
  ['structured content alone', { structuredContent: { n: 1 } }, '{"n":1}'],
  ['an image of another type than stated', { content: [image] }, [shown]],
  [
    'a damaged image',
    { content: [{ ...image, data: GIF.slice(0, -8) }] },
    '[An image is left out: it is damaged.]',
  ],
  ['an image in an error', { content: [image], isError: true }, '[An image is left out: the call failed.]'],
  [
    'a resource',
    { content: [{ type: 'resource', resource: { uri: 'a:b', text: 'c' } }] },
    '[Resource a:b]\nc',
  ],
  ['a link', { content: [{ type: 'resource_link', uri: 'a:b' }] }, '[Link to the resource a:b]'],
  ['audio', { content: [{ type: 'audio', data: '' }] }, '[Content of the type "audio" cannot be shown.]'],
])('a result with %s becomes content for the API', async (_title, result, content) => {
  expect(await toToolResult(result)).toEqual({ content, isError: 'isError' in result });
});

test.each([
  ['a page of a built-in tool whole', '語'.repeat(51_000), '語'.repeat(51_000)],
  ['no lone surrogate or blank part', [text('a\ud800'), text('')], [text('a\uFFFD')]],
  [
    'many parts as one shortened text, with its images',
    [shown, ...Array(100).fill(text('x'.repeat(1000)))],
    [text(expect.stringContaining('[Shortened: 70099 bytes')), shown],
  ],
])('a function gives the model %s', async (_title, content, expected) => {
  const { settle } = await openCall();
  const run = async () => ({ content, isError: false });
  const effect = { type: 'function' as const, timeoutMs: 60_000, run };
  expect((await settle({ type: 'run', idempotent: false, effect })).content).toEqual(expected);
});
