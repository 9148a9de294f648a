import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { failure, ok, workbench } from './support.js';

// Plain grey, 3 by 2 pixels, and 8,001 by 1.
const IMAGES = {
  png: 'iVBORw0KGgoAAAANSUhEUgAAAAMAAAACCAAAAAC4HznGAAAAEElEQVR42mOMYmBgYmBgAAACjgBeatr+5AAAAABJRU5ErkJggg==',
  jpeg: '/9j/4AAQSkZJRgABAQAAAQABAAD/2wBDAAgGBgcGBQgHBwcJCQgKDBQNDAsLDBkSEw8UHRofHh0aHBwgJC4nICIsIxwcKDcpLDAxNDQ0Hyc5PTgyPC4zNDL/wAALCAACAAMBAREA/8QAFAABAAAAAAAAAAAAAAAAAAAABv/EABQQAQAAAAAAAAAAAAAAAAAAAAD/2gAIAQEAAD8AMv/Z',
  gif: 'R0lGODdhAwACAIEAAFpaWgAAAAAAAAAAACwAAAAAAwACAAAIBgABCBwYEAA7',
  webp: 'UklGRiQAAABXRUJQVlA4IBgAAAAwAQCdASoDAAIAAUAmJaQAA3AA/vBPwAA=',
};
const WIDE_PNG =
  'iVBORw0KGgoAAAANSUhEUgAAH0EAAAABCAAAAACZyqz4AAAAH0lEQVR4nO3BAQEAAAABIG76P8SRqgsAAAAAAAAAkAM8AwBcoWWfMwAAAABJRU5ErkJggg==';

function read(content: string | Uint8Array, read_range?: number[]) {
  const { put, call } = workbench();
  put('f', content);
  return call('Read', { path: 'f', read_range });
}

test.each([
  ['plain text', 'é\n\nb\n', '1\té\n2\t\n3\tb'],
  ['CRLF with a BOM', '\uFEFFa\r\nb', '1\ta\n2\tb'],
  ['CR alone', 'a\rb\r', '1\ta\n2\tb'],
  ['UTF-16', Buffer.from('a\r\né', 'utf16le'), '1\ta\n2\té'],
  ['a code page', Buffer.from('caf\xe9', 'latin1'), expect.stringMatching(/^1\tcafé\n.*Windows-1252/)],
  ['an empty file', '', 'f is empty.'],
  ['a binary file', Buffer.from([0x7f, 0, 0, 0xff]), expect.stringContaining('binary file of 4 bytes')],
  ['a long line', 'x'.repeat(3e6), expect.stringMatching(/^1\tx{2000}… \[2,998,000 more characters/)],
])('Read shows %s', async (_title, content, expected) => {
  expect(await read(content)).toEqual(ok(expected));
});

test('a range counts from 1 and includes its end', async () => {
  expect(await read('a\nb\nc\nd', [2, 3])).toEqual(ok('2\tb\n3\tc'));
  expect(await read('a\nb\nc\nd', [4, -1])).toEqual(ok('4\td'));
  expect(await read('a\nb\n', [3, 9])).toEqual(failure('only 2 lines'));
  expect(await read('a', [3, 2])).toEqual(failure('[first, last]'));
});

test('following the notes reads every line of a big file once', async () => {
  const { put, call } = workbench();
  const lines = Array.from({ length: 9000 }, (_, index) => `${index}`.padEnd(index % 150, '日'));
  put('f', lines.join('\r\n'));
  const seen: string[] = [];
  for (let range: string | undefined = '[1, -1]'; range;) {
    const content = (await call('Read', { path: 'f', read_range: JSON.parse(range) })).content as string;
    expect(content.length).toBeLessThan(50_100);
    seen.push(...(content.match(/(?<=^\d+\t).*/gm) ?? []));
    range = /read_range (\[.*?\])/.exec(content)?.[1];
  }
  expect(seen).toEqual(lines);
});

test('a folder is listed, and a pipe or a missing file is refused', async () => {
  const { put, call, at } = workbench();
  put('sub/f', '');
  execFileSync('mkfifo', [at('pipe')]);
  expect(await call('Read', { path: '.' })).toEqual(ok('1\tpipe\n2\tsub/'));
  expect(await call('Read', { path: 'pipe' })).toEqual(failure('not a regular file'));
  expect(await call('Read', { path: 'gone' })).toEqual(failure('gone does not exist'));
});

test.each(Object.entries(IMAGES))(
  'a %s is known by its content, and refused if cut short',
  async (format, data) => {
    const bytes = Buffer.from(data, 'base64');
    const source = { type: 'base64', media_type: `image/${format}`, data };
    expect(await read(bytes)).toEqual(
      ok([
        { type: 'text', text: 'f (3 × 2)' },
        { type: 'image', source },
      ]),
    );
    for (const length of [16, bytes.length - 8, bytes.length - 1]) {
      expect(await read(bytes.subarray(0, length))).toEqual(failure('damaged or incomplete'));
    }
  },
);

test('an image that the API would refuse is not sent', async () => {
  const png = Buffer.from(IMAGES.png, 'base64');
  expect(await read(Buffer.from(WIDE_PNG, 'base64'))).toEqual(failure('8000 pixels'));
  expect(await read(Buffer.concat([png], 4e6))).toEqual(failure('3.75 MB'));
  expect(await read(png.fill(7, 44, 46))).toEqual(failure('damaged'));
});
