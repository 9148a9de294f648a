import * as z from 'zod';
import { defineBuiltin } from './define.js';
import { Path, SystemText } from './files.js';
import { ripgrep } from './ripgrep.js';
import { FilePattern, Rows, scopeOf, searchEffect, WHAT_IS_SEARCHED } from './search.js';

const MAX_MATCHES = 200;

const FLAGS = [
  '--line-number',
  '--with-filename',
  '--no-heading',
  '--crlf',
  '--max-columns=300',
  '--max-columns-preview',
  `--max-count=${MAX_MATCHES + 1}`,
];

/** A path may hold line breaks, and a line may hold NULs. */
const MATCH = /([^\0]*)\0(\d+):([^\n]*)\n/gy;
/** What ripgrep prints, with no NUL after it, when a file that has matched turns out to be binary. */
const BINARY_WARNING = /^.*\(found "\\0" byte around offset \d+\)\r?\n/s;

export const grep = defineBuiltin({
  name: 'Grep',
  description: [
    `Search the text of files, line by line. It gives up to ${MAX_MATCHES} matches as path:line:text, sorted by path.`,
    WHAT_IS_SEARCHED,
  ].join(' '),
  schema: z.strictObject({
    pattern: SystemText.max(10_000)
      .refine((pattern) => !/[\r\n]/.test(pattern), 'must be one line, since lines are matched one by one')
      .describe("A regular expression in ripgrep's syntax, which has no look-around or backreferences."),
    path: Path.optional().describe('The file or folder to search. The default is the workspace.'),
    glob: FilePattern.optional().describe('Only files that match this, such as *.ts or src/**/*.{js,jsx}.'),
    caseSensitive: z.boolean().optional().describe('The default is to ignore case.'),
    literal: z.boolean().optional().describe('Take the pattern as plain text.'),
  }),
  idempotent: true,
  ordered: false,

  async plan({ pattern, path = '.', glob, caseSensitive, literal }, context) {
    const { cwd, target, flags, isFile, show, filterBy } = await scopeOf(path, context);
    const filter = filterBy(glob);
    const args = [
      ...FLAGS,
      ...flags,
      caseSensitive ? '--case-sensitive' : '--ignore-case',
      ...(literal ? ['--fixed-strings'] : []),
      ...(isFile ? ['--text'] : []),
      '--',
      pattern,
      target,
    ];

    return searchEffect(async (signal) => {
      const rows = new Rows(MAX_MATCHES);
      const consume = (output: string): string | undefined => {
        const { matches, rest } = parseMatches(output);
        const wanted = new Set(filter(matches.map(({ file }) => file)));
        const kept = matches.filter(({ file }) => wanted.has(file));
        return rows.add(kept.map(({ file, line }) => `${show(file)}:${line}`)) ? rest : undefined;
      };
      const { partial } = await ripgrep(args, { cwd, env: context.env, signal, consume });
      const more = `These are the first ${rows.count} matches. Narrow the search with path, glob or a longer pattern.`;
      return rows.report({ none: 'No matches.', more, partial });
    });
  },
});

function parseMatches(output: string): { matches: { file: string; line: string }[]; rest: string } {
  let used = 0;
  const matches = [...output.matchAll(MATCH)].map(([whole, file = '', number, text = '']) => {
    used += whole.length;
    const line = `${number}:${text.replace(/\r$/, '').replaceAll('\0', '\uFFFD')}`;
    return { file: file.replace(BINARY_WARNING, ''), line };
  });
  return { matches, rest: output.slice(used) };
}
