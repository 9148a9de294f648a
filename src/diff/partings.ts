// Where two runs first part. Ids, signatures, times and the workspace's path differ between any two, and do not count.
import { pastOf, type Turn } from '../export/past.js';
import { portable, workspacesIn } from '../export/trace-paths.js';
import { isSurroundings, isThinking, textOf, type ContentBlock } from '../model/messages.js';
import { canonicalJson } from '../protocol/json.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { PastCall } from '../runs/timeline.js';
import { changesBetween } from '../workspace/changes.js';
import type { Leaf } from '../workspace/tree.js';
import { contrast } from './contrast.js';

const FILES_NAMED = 5;

export interface Parting {
  what: 'messages' | 'decisions' | 'files';
  /** The place in the whole conversation, from 0. Within a subagent, that of the reply that started it. */
  message: number;
  a: Side;
  b: Side;
}

interface Side {
  /** The checkpoint there, which may be a subagent's, or that of a fork's parent. Null where a run has none. */
  checkpoint: { runId: string; seq: number } | null;
  text: string;
}

/** A turn with what counts of its message, a text for each block. */
type Said = Turn & { blocks: string[] };
/** What each side has, if they differ. */
type Difference = [string, string] | undefined;

const COMPARISONS = [
  ['messages', compareMessages],
  ['decisions', compareDecisions],
  ['files', compareFiles],
] as const;

/** The first of each kind, the earliest first. */
export async function partingsOf(runA: StoredRun, runB: StoredRun): Promise<Parting[]> {
  const [turnsA, turnsB] = [await turnsOf(runA), await turnsOf(runB)];
  const partings: Parting[] = [];
  const isOpen = (what: Parting['what']): boolean => !partings.some((found) => found.what === what);
  for (let message = 0; message < Math.max(turnsA.length, turnsB.length); message++) {
    const [a, b] = [turnsA[message], turnsB[message]];
    for (const [what, compare] of COMPARISONS) {
      const texts = isOpen(what) && (await compare(a, b));
      if (texts) partings.push({ what, message, a: sideOf(a, texts[0]), b: sideOf(b, texts[1]) });
    }
    for (const [{ subagent: mine }, { subagent: theirs }] of pairedCalls(a, b)) {
      // A fork shares the subagents that it inherited.
      const within = mine && theirs && mine.id !== theirs.id ? await partingsOf(mine, theirs) : [];
      partings.push(...within.filter(({ what }) => isOpen(what)).map((found) => ({ ...found, message })));
    }
  }
  return partings;
}

async function turnsOf(run: StoredRun): Promise<Said[]> {
  const turns = await pastOf(run);
  const workspaces = [...new Set(workspacesIn(turns.map(({ message }) => message)))];
  return turns.flatMap((turn) => {
    const { role, content } = turn.message;
    const counted = content.filter((block) => !(role === 'user' ? isSurroundings(block) : isThinking(block)));
    // A fork that is only told of its new folder has been told nothing new.
    if (role === 'user' && counted.length === 0) return [];
    return { ...turn, blocks: portable(counted, workspaces).map(describeBlock) };
  });
}

async function compareMessages(a?: Said, b?: Said): Promise<Difference> {
  const [mine, theirs] = [a?.blocks ?? [], b?.blocks ?? []];
  const longer = mine.length > theirs.length ? mine : theirs;
  const at = longer.findIndex((_, index) => mine[index] !== theirs[index]);
  return at < 0 ? undefined : contrast(mine[at] ?? '(nothing)', theirs[at] ?? '(nothing)');
}

async function compareDecisions(a?: Turn, b?: Turn): Promise<Difference> {
  for (const [call, other] of pairedCalls(a, b)) {
    const [mine, theirs] = [verdictOf(call), verdictOf(other)];
    if (mine && theirs && mine !== theirs) return [mine, theirs];
  }
  return undefined;
}

async function compareFiles(a?: Turn, b?: Turn): Promise<Difference> {
  const [treeA, treeB] = await Promise.all(
    [a, b].map(async (turn) => turn?.checkpoint && (await turn.run.scanAt(turn.checkpoint))?.tree),
  );
  const changes = a && treeA && treeB ? await changesBetween(a.run.runs.store, treeA, treeB) : [];
  const list = (side: 'before' | 'after'): string =>
    changes
      .slice(0, FILES_NAMED)
      .map(({ path, change, [side]: leaf }) => {
        if (!leaf) return `no ${path}`;
        return change === 'modified' ? `${path} (${describeLeaf(leaf)})` : path;
      })
      .join(', ') + (changes.length > FILES_NAMED ? `, and ${changes.length - FILES_NAMED} more` : '');
  return changes.length === 0 ? undefined : [list('before'), list('after')];
}

/** The calls of one tool at one place in both replies. */
function pairedCalls(a?: Turn, b?: Turn): [PastCall, PastCall][] {
  return (a?.calls ?? []).flatMap((call, index): [PastCall, PastCall][] => {
    const other = b?.calls[index];
    return other?.use.name === call.use.name ? [[call, other]] : [];
  });
}

function verdictOf({ use, claim, request, answer }: PastCall): string | undefined {
  const action = (request?.decision ?? claim?.ruling?.decision)?.action;
  const steps = [action, answer?.answer.action, claim?.changedArgs && 'with a change'];
  return action && `${use.name}: ${steps.filter(Boolean).join(', ')}`;
}

function describeBlock(block: ContentBlock): string {
  if (block.type === 'tool_use') return `${String(block.name)} ${canonicalJson(block.input)}`;
  if (block.type === 'tool_result')
    return `${block.is_error ? 'error' : 'result'}: ${canonicalJson(block.content)}`;
  return textOf([block]) || canonicalJson(block);
}

function describeLeaf(leaf: Leaf): string {
  return leaf.type === 'link'
    ? `link to ${leaf.target}`
    : `content ${leaf.blob.slice(0, 7)}, mode ${leaf.mode.toString(8)}`;
}

function sideOf(turn: Turn | undefined, text: string): Side {
  return { checkpoint: turn?.checkpoint ? { runId: turn.run.id, seq: turn.checkpoint.seq } : null, text };
}
