import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { program, withDefaultCommand } from '../../src/cli/program.js';
import { ROOT } from '../support/world.js';
import { blocksOf, PAGES, textOf } from './pages.js';

const everyCommand = (command: Command): Command[] => [command, ...command.commands.flatMap(everyCommand)];

test('every link leads to a file, and to a heading in it', () => {
  const anchorsIn = (page: string) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return existsSync(join(ROOT, target)) && (!anchor || anchorsIn(target).includes(anchor))
          ? []
          : [`${page} ${link}`];
      },
    ),
  );
  expect(broken).toEqual([]);
});

test('the CLI takes every command line that the docs show', () => {
  const lines = PAGES.flatMap(
    (page) =>
      blocksOf(page, /^(sh|console)$/)
        .join('')
        .match(/(?<=^|\$ |\| |worker )holdfast \w.*/gm) ?? [],
  );
  expect(lines.length).toBeGreaterThan(30);
  for (const line of lines) {
    const words = execFileSync('bash', ['-c', `holdfast() { printf '%s\\n' "$@"; }; ${line}`], {
      encoding: 'utf8',
    });
    const cli = program({});
    for (const command of everyCommand(cli)) {
      command.exitOverride();
      if (command.commands.length === 0) command.action(() => {});
    }
    expect(
      () => cli.parse(withDefaultCommand(words.trimEnd().split('\n'), {}), { from: 'user' }),
      line,
    ).not.toThrow();
  }
});

test('the docs name every flag', () => {
  const docs = PAGES.map(textOf)
    .join('')
    .replace(/--\[no-\]([\w-]+)/g, '--$1 --no-$1');
  const flags = everyCommand(program({})).flatMap(({ options }) => options.map(({ long }) => long));
  expect(flags.filter((flag) => !new RegExp(`${flag}(?![\\w-])`).test(docs))).toEqual([]);
});
