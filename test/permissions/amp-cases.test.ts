import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decide } from '../../src/permissions/gate.js';
import { folders, USER } from '../settings/folders.js';

const cases = readFileSync(new URL('../fixtures/cases/amp-decisions.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

// Amp loads an invalid regex and never matches it, which silently switches off a reject rule. We refuse the file.
const INVALID_REGEX = 'regex-flags-06';

test.each(cases)('decides as Amp does: $id', async ({ id, rules, tool, args, context, expect: expected }) => {
  const { write, options } = folders();
  write(USER, rules);
  const deciding = decide({ tool, args, context }, options);
  if (expected.error || id === INVALID_REGEX) {
    return expect(deciding).rejects.toMatchObject({ code: 'invalid_settings' });
  }
  const decision = await deciding;
  expect(decision.source === 'user' ? decision.matchedRule : null).toBe(expected.userRule);
  // The gate runs no delegate: it asks in its place.
  const action = rules[expected.userRule]?.action === 'delegate' ? 'ask' : expected.action;
  if (action) expect(decision.action).toBe(action);
});
