import { readFileSync } from 'node:fs';
import { decodeText } from '../../base/encoding.js';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { readIfPresent } from '../../base/files.js';
import type { Environment } from '../../base/home.js';
import { plural, visibleLine } from '../../base/text.js';
import { formatRule, parseRules } from '../../permissions/text-format.js';
import {
  findTarget,
  replaceRules,
  sameRules,
  type Target,
  type TargetOptions,
} from '../../settings/write.js';
import { print } from '../output.js';
import { discardDraft, editFile, writeDraft } from '../programs.js';
import { readStdin } from '../stdin.js';
import { report, type TargetFlags, targetOptions } from './permissions.js';

const MAX_STDIN_BYTES = 2 ** 23;

export async function edit(flags: TargetFlags, env: Environment): Promise<void> {
  const options = targetOptions(flags, env);
  const target = await findTarget(options);
  const editor = env.VISUAL || env.EDITOR;
  const piped = process.stdin.isTTY ? Buffer.alloc(0) : await pipedRules();
  // An editor with a window, or a script, needs no terminal.
  const opensEditor = process.stdin.isTTY || (piped.length === 0 && Boolean(editor));

  const original = Buffer.from(opensEditor ? template(target) : '');
  const draft = writeDraft('rules.sh', opensEditor ? original : piped, env);
  try {
    if (opensEditor) await editFile(draft, env);
    await save(readFileSync(draft), target, options);
  } catch (error) {
    const typed = readIfPresent(draft);
    const worthKeeping = typed?.length && !typed.equals(original);
    if (!worthKeeping) discardDraft(draft);
    const kept = worthKeeping
      ? ` Your text is in ${draft}; give it to this command on stdin to try again.`
      : '';
    const code = error instanceof HoldfastError ? error.code : 'edit_failed';
    throw new HoldfastError(code, `${messageOf(error)}\nNothing was changed.${kept}`, { cause: error });
  }
  discardDraft(draft);
}

async function save(bytes: Buffer, target: Target, options: TargetOptions): Promise<void> {
  const text = decodeText(bytes)?.text;
  if (text === undefined)
    throw new HoldfastError('invalid_rule', 'The rules are not text. Save them as UTF-8.');
  const rules = parseRules(text);
  if (sameRules(rules, target.rules)) return print(`No change to ${visibleLine(target.source)}`);
  // A command that fails earlier in a pipe gives this too.
  if (text.trim() === '') {
    throw new HoldfastError(
      'invalid_rule',
      'The text is empty. To remove every rule, give just a comment, such as "# none".',
    );
  }
  const written = await replaceRules({ before: target.rules, after: rules }, options);
  await report(`Saved ${plural(rules.length, 'rule')} to`, written, options);
}

function template({ file, rules }: Target): string {
  return [
    `# Rules for ${visibleLine(file)}`,
    '# One a line, and the first match decides. Comments typed here are not saved.',
    "#   allow Bash --cmd 'npm test*'",
    "#   reject --message 'Open a pull request.' Bash --cmd 'git push*'",
    '',
    ...rules.map(formatRule),
    '',
  ].join('\n');
}

async function pipedRules(): Promise<Buffer> {
  const bytes = await readStdin(MAX_STDIN_BYTES);
  if (bytes) return bytes;
  throw new HoldfastError('invalid_rule', 'Stdin has more than 8 MiB. Is this the right text?');
}
