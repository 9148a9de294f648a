import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findSkills } from '../../src/tools/skills/find.js';
import { skillFolders } from '../../src/tools/skills/tool.js';
import { program, SETTINGS, setUp, skill } from './support.js';

const names = (things: { name: string }[]) => things.map(({ name }) => name);

test('of two skills with one name the earlier wins, and a linked folder counts once', async () => {
  const order = [
    '~/.config/agents/skills',
    '~/.config/amp/skills',
    '.agents/skills',
    '.claude/skills',
    '~/.claude/skills',
    '~/extra',
    '~/.config/amp/tools',
  ];
  const { options, at } = setUp({
    ...Object.fromEntries(order.map((folder) => [`${folder}/one/SKILL.md`, skill('one')])),
    '~/.agents/skills': { link: '~/.claude/skills' },
    [SETTINGS]: '{"amp.skills.path": "~/extra:~/gone"}',
  });
  const { skills, skipped } = await findSkills(options);
  expect(skills).toMatchObject([{ name: 'one', folder: at(`${order[0]}/one`), trusted: true }]);
  expect(skipped.map(({ path }) => path)).toEqual([
    at('~/gone'),
    ...order.slice(1).map((folder) => at(`${folder}/one/SKILL.md`)),
  ]);
});

test.each([
  ['description: Use when: a PDF, as in #12', 'Use when: a PDF, as in #12'],
  ['description: >-\n  Folded\n  text: here\nlicense: MIT', 'Folded text: here'],
  ['description: |\n  One\n\n  two', 'One two'],
  ['description:\n  Runs on\n  and on', 'Runs on and on'],
  ['description: "Say \\"hi\\"" # note', 'Say "hi"'],
  ['description: "Deploy" means ship', '"Deploy" means ship'],
  ['argument-hint: [a] [b]\ndescription: [Beta] Ships\nmetadata:\n  description: no', '[Beta] Ships'],
])('front matter %j describes %j', async (head, description) => {
  const { options } = setUp({ '.agents/skills/pdf/SKILL.md': `---\n${head}\n---\nBody` });
  expect((await findSkills(options)).skills).toMatchObject([{ name: 'pdf', description }]);
});

test('a broken skill is skipped with a reason, and with none to load there is no tool', async () => {
  const { specs, skipped } = await setUp({
    '.agents/skills/bare/SKILL.md': '# No front matter',
    '.agents/skills/manual/SKILL.md': '---\ndescription: x\ndisable-model-invocation: true\n---',
  }).discover();
  expect(names(specs)).not.toContain('skill');
  expect(skipped).toMatchObject([{ reason: expect.stringContaining('no description') }]);
});

test('the tool lists skills without their paths, and loads one with its files', async () => {
  const { discover, call, at } = setUp({
    '~/.claude/skills/pdf/SKILL.md': skill('pdf', 'Fill in $ARGUMENTS.'),
    '~/.claude/skills/pdf/references/forms.md': '',
  });
  const { source: _source, ...sent } = (await discover()).specs.find(({ name }) => name === 'skill')!;
  expect(sent.description).toMatch(/\n- pdf: About pdf\.$/);
  expect(JSON.stringify(sent)).not.toContain(at('~'));
  const loaded = await call('skill', { name: 'pdf', arguments: 'tax.pdf' });
  for (const part of ['Fill in', 'tax.pdf', at('~/.claude/skills/pdf'), 'references/forms.md'])
    expect(loaded).toContain(part);
  await expect(call('skill', { name: '../x' })).rejects.toThrow('The skills are: pdf.');
});

test("a workspace's bundled tool needs trust, when the run opens and at each call", async () => {
  const { discover, plan, trust, put } = setUp({
    '.agents/skills/ship/SKILL.md': skill('ship'),
    '.agents/skills/ship/toolbox/go': program('go'),
    '~/.claude/skills/own/SKILL.md': skill('own'),
    '~/.claude/skills/own/tools/mine': program('mine'),
  });
  const before = await discover();
  expect(names(before.specs).filter((name) => name.startsWith('tb__'))).toEqual(['tb__mine']);
  expect(before.skipped).toMatchObject([{ untrusted: true }]);

  await trust();
  const { specs } = await discover();
  expect(specs.find(({ name }) => name === 'tb__go')?.description).toContain('Load the skill "ship"');
  expect(await plan('tb__go', {}, specs)).toMatchObject({ type: 'process' });
  put('.agents/skills/ship/toolbox/go', program('changed'));
  await expect(plan('tb__go', {}, specs)).rejects.toThrow('holdfast trust');
});

test("a workspace's skills.path needs trust, and a relative one of the user's runs nothing", async () => {
  const { options, trust } = setUp({
    [SETTINGS]: '{"skills.path": "loose"}',
    '.amp/settings.json': '{"skills.path": ["more"]}',
    'loose/a/SKILL.md': skill('a'),
    'more/b/SKILL.md': skill('b'),
  });
  expect(names((await findSkills(options)).skills)).toEqual(['a']);
  await trust();
  expect((await findSkills(options)).skills).toMatchObject([
    { trusted: false },
    { trusted: true, broughtBy: options.workspace },
  ]);
});

test('no link of a workspace widens what may be read, or loads a file from outside', async () => {
  const { discover, call, at, put } = setUp({
    '~/private/SKILL.md': skill('private'),
    '.agents/skills/out': { link: '~/private' },
    '.agents/skills/local/SKILL.md': skill('local'),
    'inner/SKILL.md': skill('inner'),
    '~/.config/amp/skills/inner': { link: 'inner' },
    '~/dotfiles/own/SKILL.md': skill('own'),
    '~/.claude/skills/own': { link: '~/dotfiles/own' },
    '.claude/skills/own': { link: '~/dotfiles/own' },
  });
  const { specs, skipped } = await discover();
  expect(skillFolders(specs)).toEqual([at('~/dotfiles/own')]);
  expect(skipped).toMatchObject([{ reason: expect.stringContaining('It leads outside') }]);

  rmSync(at('.agents/skills/local'), { recursive: true });
  put('.agents/skills/local', { link: '~/private' });
  await expect(call('skill', { name: 'local' }, specs)).rejects.toThrow('It leads outside');
});

test.each([
  ['model: sonnet\ntools: [Read, "tb__git*"]', 'claude-sonnet-5-5', ['Read', 'tb__git*']],
  ['model: anthropic/claude-haiku-4.5\ntoolPatterns:\n  - tb__*\n  - *', 'claude-haiku-4-5', ['tb__*', '*']],
  ['model: claude-3-opus-20240229\ntools: Read, Grep', 'claude-opus-5-5', ['Read', 'Grep']],
  ['model: openai/gpt-5\ntools: []', undefined, []],
  ['model: inherit', undefined, undefined],
])('a Markdown subagent with %j plans its role', async (head, model, tools) => {
  const { plan } = setUp({
    '~/.config/amp/tools/code review.md': `---\ntype: subagent\n${head}\n---\nReview.\n`,
  });
  const effect = await plan('tb__code-review', { prompt: 'Go.' });
  expect(effect).toEqual({ type: 'subagent', prompt: 'Go.', system: 'Review.', model, tools });
});

test("other Markdown is no tool, and a workspace's subagent needs trust", async () => {
  const { discover, trust } = setUp({
    '~/.config/amp/tools/notes.md': '# Notes',
    '.agents/tools/judge.md': '---\ntype: subagent\n---\nJudge.',
  });
  const before = await discover();
  expect([names(before.specs).includes('tb__judge'), before.skipped]).toEqual([false, []]);
  await trust();
  expect(names((await discover()).specs).filter((name) => name.startsWith('tb__'))).toEqual(['tb__judge']);
});
