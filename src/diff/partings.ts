// Where two runs first part. Ids, signatures, times and the workspace's path differ between any two, and do not count.
import { pastOf, type Turn } from '../export/past.js';
import { isThinking, textOf, toolUsesOf, type ContentBlock } from '../model/messages.js';
import { canonicalJson } from '../protocol/json.js';
import { previewText, summarizeArgs } from '../runs/previews.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { PastCall } from '../runs/timeline.js';
import { changesBetween } from '../workspace/changes.js';

const FILES_NAMED = 5;

export interface Parting {
  what: 'messages' | 'decisions' | 'files';
  /** The place in the whole conversation, from 0. */
  message: number;
  a: Side;
  b: Side;
}

interface Side {
  /** The checkpoint there, which for a fork may be its parent's. Null where a run has none. */
  checkpoint: { runId: string; seq: number } | null;
  text: string;
}

type Compare = (a: Turn | undefined, b: Turn | undefined) => Promise<[string, string] | undefined>;

/** The first of each kind, the earliest first. */
export async function partingsOf(runA: StoredRun, runB: StoredRun): Promise<Parting[]> {
  const [a, b] = [await turnsOf(runA), await turnsOf(runB)];
  const kinds: [Parting['what'], Compare][] = [
    ['messages', compareMessages([...a, ...b])],
    ['decisions', compareDecisions],
    ['files', compareFiles],
  ];
  const partings: Parting[] = [];
  for (const [what, compare] of kinds) {
    for (let message = 0; message < Math.max(a.length, b.length); message++) {
      const texts = await compare(a[message], b[message]);
      if (!texts) continue;
      partings.push({ what, message, a: sideOf(a[message], texts[0]), b: sideOf(b[message], texts[1]) });
      break;
    }
  }
  return partings.sort((first, second) => first.message - second.message);
}

/** A fork that is only told of its new folder has been told nothing new. */
async function turnsOf(run: StoredRun): Promise<Turn[]> {
  return (await pastOf(run)).filter(
    ({ message }) => message.role === 'assistant' || !message.content.every(isSurroundings),
  );
}

function compareMessages(turns: Turn[]): Compare {
  const workspaces = turns
    .flatMap(({ message }) => message.content.filter(isSurroundings))
    .flatMap(({ text }) => /^Workspace: (.+)$/m.exec(String(text))?.[1] ?? [])
    .sort((first, second) => second.length - first.length);
  const essence = (turn: Turn | undefined): string[] =>
    (turn?.message.content ?? [])
      .filter((block) => !isSurroundings(block) && !isThinking(block))
      .map(({ id: _id, tool_use_id: _call, ...block }) =>
        workspaces.reduce(
          (json, path) => json.replaceAll(JSON.stringify(path).slice(1, -1), '.'),
          canonicalJson(block),
        ),
      );
  return async (a, b) => {
    const [blocksA, blocksB] = [essence(a), essence(b)];
    const at = (blocksA.length > blocksB.length ? blocksA : blocksB).findIndex(
      (_, index) => blocksA[index] !== blocksB[index],
    );
    return at < 0 ? undefined : [describeBlock(blocksA[at]), describeBlock(blocksB[at])];
  };
}

async function compareDecisions(
  a: Turn | undefined,
  b: Turn | undefined,
): Promise<[string, string] | undefined> {
  for (const [index, call] of a?.calls.entries() ?? []) {
    const other = b?.calls[index];
    const [mine, theirs] = [verdictOf(call), other && verdictOf(other)];
    if (mine && theirs && mine !== theirs)
      return [`${call.use.name}: ${mine}`, `${other?.use.name}: ${theirs}`];
  }
  return undefined;
}

async function compareFiles(a: Turn | undefined, b: Turn | undefined): Promise<[string, string] | undefined> {
  const [treeA, treeB] = await Promise.all(
    [a, b].map(async (turn) => turn?.checkpoint && (await turn.run.scanAt(turn.checkpoint))?.tree),
  );
  const changes = a && treeA && treeB ? await changesBetween(a.run.runs.store, treeA, treeB) : [];
  const list = (absent: string): string =>
    changes
      .slice(0, FILES_NAMED)
      .map(({ path, change }) => `${change === absent ? 'no ' : ''}${path}`)
      .join(', ') + (changes.length > FILES_NAMED ? `, and ${changes.length - FILES_NAMED} more` : '');
  return changes.length === 0 ? undefined : [list('added'), list('deleted')];
}

function verdictOf({ claim, request, answer }: PastCall): string | undefined {
  const action = (request?.decision ?? claim?.ruling?.decision)?.action;
  return (
    action &&
    [action, answer?.answer.action, claim?.changedArgs && 'with a change'].filter(Boolean).join(', ')
  );
}

function describeBlock(json: string | undefined): string {
  if (json === undefined) return '(nothing)';
  const block = { id: '', ...(JSON.parse(json) as ContentBlock) };
  const [use] = toolUsesOf([block]);
  if (use) return `${use.name} ${summarizeArgs(use.input)}`;
  return previewText(
    textOf([block]) || ('content' in block ? `result: ${JSON.stringify(block.content)}` : json),
  );
}

function isSurroundings({ text }: ContentBlock): boolean {
  return typeof text === 'string' && text.startsWith('<environment>\n');
}

function sideOf(turn: Turn | undefined, text: string): Side {
  return { checkpoint: turn?.checkpoint ? { runId: turn.run.id, seq: turn.checkpoint.seq } : null, text };
}
