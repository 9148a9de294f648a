// A page of a run's checkpoints. Of the others, only the names are read.
import pMap from 'p-map';
import { hasCode } from '../base/errors.js';
import { shorten } from '../base/text.js';
import { isSurroundings, type ContentBlock } from '../model/messages.js';
import { fieldsOf } from '../protocol/call-text.js';
import { isJsonObject } from '../protocol/json.js';
import { changesAt } from '../runs/checkpoints.js';
import { resultText, summarizeArgs } from '../runs/previews.js';
import type { StoredRun } from '../runs/stored-run.js';
import { momentAt, type Moment, type PastCall } from '../runs/timeline.js';
import type { Block, CallView, StepPage, StepView } from './shapes.js';

const STEPS_A_PAGE = 40;
const STEPS_AT_ONCE = 8;
const FILES_NAMED = 50;
const TEXT_CHARACTERS = 100_000;
const OUTPUT_CHARACTERS = 20_000;

/** The steps from `from` on, or else those that end before `before`, or else the newest. */
export async function stepsOf(
  run: StoredRun,
  { from, before }: { from?: number; before?: number },
): Promise<StepPage> {
  const newest = (await run.checkpoints.latest())?.seq ?? -1;
  const end = Math.min(newest + 1, from === undefined ? (before ?? Infinity) : from + STEPS_A_PAGE);
  const start = from ?? Math.max(0, end - STEPS_A_PAGE);
  const seqs = Array.from({ length: Math.max(0, end - start) }, (_, offset) => start + offset);
  return { steps: await pMap(seqs, (seq) => stepAt(run, seq), { concurrency: STEPS_AT_ONCE }), newest };
}

async function stepAt(run: StoredRun, seq: number): Promise<StepView> {
  const moment = await momentAt(run, await run.checkpoint(seq));
  const { position, cycle_index: cycle, created_at: at, reply } = moment.checkpoint;
  const changes = await changesAt(run, moment.checkpoint).catch((error: unknown) => {
    if (hasCode(error, 'no_files')) return [];
    throw error;
  });
  return {
    seq,
    position,
    cycle,
    at,
    reply: position === 'after_model' && seq > 0 ? reply : undefined,
    blocks: moment.message.content.flatMap((block, index) => blockOf(block, index, moment)),
    calls: moment.calls.map(callOf),
    files: changes.slice(0, FILES_NAMED).map(({ path, change }) => ({ path, change })),
    fileCount: changes.length,
  };
}

function blockOf(
  { type, text, thinking }: ContentBlock,
  index: number,
  { message, checkpoint }: Moment,
): Block[] {
  const said = type === 'thinking' ? thinking : text;
  if (typeof said !== 'string' || !/\S/.test(said)) return [];
  const isOurs =
    checkpoint.position === 'after_compaction' ||
    isSurroundings({ text: said }) ||
    (checkpoint.seq === 0 && index > 0);
  const user = isOurs ? 'context' : 'prompt';
  const assistant = type === 'thinking' ? 'thinking' : 'reply';
  return [{ kind: message.role === 'user' ? user : assistant, text: shorten(said, TEXT_CHARACTERS) }];
}

function callOf({ use, claim, result, request, answer, subagent }: PastCall): CallView {
  const args = claim?.changedArgs ?? (isJsonObject(use.input) ? use.input : {});
  const clipped = Object.entries(args).map(
    ([key, value]) => [key, typeof value === 'string' ? shorten(value, OUTPUT_CHARACTERS) : value] as const,
  );
  const decision = request?.decision ?? claim?.ruling?.decision;
  const given = (answer ?? claim?.ruling?.answer)?.answer;
  return {
    tool: use.name,
    summary: summarizeArgs(args),
    fields: fieldsOf({
      tool: use.name,
      args: Object.fromEntries(clipped),
      shortened: clipped.some(([key, value]) => value !== args[key]),
    }),
    decision: decision && { action: decision.action, reason: decision.reason },
    answer: given && { action: given.action, by: given.by, changed: claim?.changedArgs !== undefined },
    outcome: result?.outcome,
    output: result && shorten(resultText(result), OUTPUT_CHARACTERS),
    recovered: result?.recovered,
    subagent: subagent?.id,
    requestedAt: request?.createdAt,
    answeredAt: answer?.at,
    startedAt: claim?.at,
    endedAt: result?.at,
  };
}
