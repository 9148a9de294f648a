import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent } from '../base/files.js';
import { recordNotice } from '../runs/notices.js';
import { resultText } from '../runs/previews.js';
import { blockedText, explainOutput } from '../sandbox/boundary.js';
import type { Finding, Start } from './call.js';
import { BLOCKED, HIDDEN } from './start-files.js';

/** Tells the model and the person what the sandbox refused a process, which may have ended well all the same. */
export async function withBlocks(
  finding: Finding,
  { call, folder }: Pick<Start, 'call' | 'folder'>,
): Promise<Finding> {
  if (finding.type !== 'finished' || !existsSync(join(folder, HIDDEN))) return finding;
  const output = resultText(finding.result);
  const connections = readIfPresent(join(folder, BLOCKED))?.toString().split('\n').filter(Boolean) ?? [];
  const files = explainOutput(output, readFileSync(join(folder, HIDDEN), 'utf8').split('\n'));
  const blocks = [
    ...new Set(connections.map(blockedText)),
    ...files.map((what) => `The sandbox may have blocked ${what}.`),
  ];
  if (blocks.length === 0) return finding;

  await recordNotice(call.run.root, blocks.join(' '));
  const content = [output.trimEnd(), ...blocks.map((block) => `[${block}]`)].join('\n');
  return { ...finding, result: { ...finding.result, content } };
}
