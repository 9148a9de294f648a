import * as z from 'zod';
import { plural } from '../../base/text.js';
import { defineBuiltin } from './define.js';
import { Path } from './files.js';
import { ripgrep } from './ripgrep.js';
import { FilePattern, Rows, scopeOf, searchEffect, WHAT_IS_SEARCHED } from './search.js';

const DEFAULT_LIMIT = 200;
const MAX_LIMIT = 1000;

export const glob = defineBuiltin({
  name: 'glob',
  description: `Find files by name. It gives their paths, sorted. ${WHAT_IS_SEARCHED}`,
  schema: z.strictObject({
    filePattern: FilePattern.describe(
      'A glob, such as src/**/*.{js,jsx}. One without a slash, such as *.ts, matches at any depth.',
    ),
    path: Path.optional().describe('The folder that the glob starts from. The default is the workspace.'),
    limit: z.int().min(1).max(MAX_LIMIT).optional().describe(`The default is ${DEFAULT_LIMIT}.`),
    offset: z.int().min(0).optional().describe('How many files to skip.'),
  }),
  idempotent: true,
  ordered: false,

  async plan({ filePattern, path = '.', limit = DEFAULT_LIMIT, offset = 0 }, context) {
    const { cwd, target, flags, show, filterBy } = await scopeOf(path, context);
    const filter = filterBy(filePattern);

    return searchEffect(async (signal) => {
      const rows = new Rows(limit);
      let seen = 0;
      const consume = (output: string): string | undefined => {
        const paths = output.split('\0');
        const rest = paths.pop();
        const found = filter(paths);
        const wanted = found.slice(Math.max(0, offset - seen));
        seen += found.length;
        return rows.add(wanted.map(show)) ? rest : undefined;
      };
      const { partial } = await ripgrep([...flags, '--files', '--', target], {
        cwd,
        env: context.env,
        signal,
        consume,
      });
      return rows.report({
        none: seen === 0 ? 'No files match.' : `The offset is past the ${plural(seen, 'file')} found.`,
        more: `There are more. Narrow filePattern or path, or go on with offset ${offset + rows.count}.`,
        partial,
      });
    });
  },
});
