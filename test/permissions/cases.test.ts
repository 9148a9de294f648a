import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decide } from '../../src/permissions/gate.js';
import { folders, USER } from '../settings/folders.js';

const cases = ['amp', 'own']
  .map((name) => readFileSync(new URL(`../fixtures/cases/${name}-decisions.jsonl`, import.meta.url), 'utf8'))
  .flatMap((text) => text.trim().split('\n'))
  .map((line) => [JSON.parse(line).id, line]);

// Amp loads an invalid regex and never matches it, which silently switches off a reject rule. We refuse the file.
const INVALID_REGEX = 'regex-flags-06';

test.each(cases)('decides case %s', async (id, line) => {
  const { home, write, options } = folders();
  const {
    rules,
    tool,
    args,
    context,
    programs = {},
    expect: expected,
  } = JSON.parse(line.replaceAll('/home/user', home));
  mkdirSync(options.workspace);
  write(USER, rules);
  for (const [name, text] of Object.entries<string>(programs)) chmodSync(write(`bin/${name}`, text), 0o755);

  const env = { HOME: home, PATH: `${home}/bin:/usr/bin:/bin` };
  const deciding = decide({ tool, args, context }, { ...options, env });
  if (expected.error || id === INVALID_REGEX) {
    return expect(deciding).rejects.toMatchObject({ code: 'invalid_settings' });
  }
  const { action, source, matchedRule } = await deciding;
  expect({ action, userRule: source === 'user' ? matchedRule : null }).toMatchObject(expected);
});
