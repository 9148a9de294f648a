// What a run loses when another machine takes it over, and what its model is told.
import { shorten } from '../base/text.js';
import { surroundings } from '../model/messages.js';
import { addNoteToInbox } from '../runs/inbox.js';
import { recordNotice } from '../runs/notices.js';
import { summarizeArgs } from '../runs/previews.js';
import type { Home, Move, Scan } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { momentAt, type PastCall } from '../runs/timeline.js';

const CALLS_NAMED = 50;

/** The calls since a run's newest scan from before the move, with their subagents', the oldest first. */
interface Tail {
  scans: Scan[];
  calls: PastCall[];
}

/** The newest files that the lost machine stored, from the run or from any subagent of its latest calls. */
export async function newestFiles(
  root: StoredRun,
): Promise<(Pick<Scan, 'at' | 'epoch'> & { tree?: string }) | undefined> {
  const { scans, calls } = await tailOf(root, () => true);
  // The machine was lost as the run opened, so a fresh workspace is still as it was made.
  if (scans.length === 0 && !calls.some(({ claim }) => claim)) return (await root.homes.read(0))?.fresh;
  const scan = scans.sort((a, b) => orderOf(a).localeCompare(orderOf(b))).at(-1);
  return scan?.tree ? { ...scan, tree: scan.tree } : undefined;
}

/** Once for each move, before anything of this run happens on the new machine. */
export async function reconcile(run: StoredRun, home: Home): Promise<Move | undefined> {
  const { epoch, restored } = home;
  const known = restored && (await run.moves.read(epoch));
  if (!restored || known) return known;

  const checkpoint = await run.checkpoints.latest();
  // A subagent that opens after the move has nothing to hear.
  if (!checkpoint) return run.moves.write(epoch, { seq: -1, lostWork: false });

  // The old machine may have stored newer scans while the files were being restored.
  const begun = (await tailOf(run, (scan) => orderOf(scan) <= orderOf(restored))).calls.filter(
    ({ claim }) => claim && claim.intent.type !== 'refusal' && (claim.epoch ?? 0) < epoch,
  );
  const unknown = begun.filter(
    ({ result, subagent }) => !subagent && (result?.outcome ?? 'unknown') === 'unknown',
  );
  const undone = begun.filter((call) => {
    const { claim, result } = call;
    return (
      result &&
      result.outcome !== 'unknown' &&
      mayChangeFiles(call) &&
      orderOf({ epoch: claim?.epoch, at: result.at }) > orderOf(restored)
    );
  });
  const lostWork = undone.length + unknown.filter(mayChangeFiles).length > 0;
  const text = noteOn(home, { unknown, undone });
  await addNoteToInbox(run, checkpoint, { name: String(epoch).padStart(4, '0'), text, aside: !lostWork });
  if (run.id === run.root.id)
    await recordNotice(
      run,
      `The machine ${home.machine} has taken this run over, with its files in ${home.workspace}. That folder's own rules and tools count only if it is trusted there.`,
    );
  return run.moves.write(epoch, { seq: checkpoint.seq, lostWork });
}

async function tailOf(run: StoredRun, isEnd: (scan: Scan) => boolean): Promise<Tail> {
  const tail: Tail = { scans: [], calls: [] };
  for (
    let checkpoint = await run.checkpoints.latest();
    checkpoint;
    checkpoint = await run.checkpoints.read(checkpoint.seq - 1)
  ) {
    for (const call of (await momentAt(run, checkpoint)).calls.reverse()) {
      const below = call.subagent && (await tailOf(call.subagent, isEnd));
      tail.scans.push(...(below?.scans ?? []));
      tail.calls.unshift(...(below?.calls ?? []), call);
    }
    const scan = await run.scans.read(checkpoint.seq);
    if (scan && isEnd(scan)) return { ...tail, scans: [...tail.scans, scan] };
  }
  return tail;
}

/** Times compare only within one machine's spell. */
function orderOf({ epoch = 0, at = '' }: { epoch?: number; at?: string }): string {
  return `${String(epoch).padStart(6, '0')} ${at}`;
}

/** The built-in tools that run as functions only read, and a subagent's calls are counted themselves. */
function mayChangeFiles({ use, claim }: PastCall): boolean {
  return (
    claim?.intent.type !== 'subagent' &&
    !['Read', 'Grep', 'glob', 'skill', 'todo_read', 'todo_write'].includes(use.name)
  );
}

function noteOn(
  { workspace, restored }: Home,
  { unknown, undone }: Record<'unknown' | 'undone', PastCall[]>,
): string {
  const list = (heading: string, calls: PastCall[]): string[] => {
    const lines = calls
      .slice(-CALLS_NAMED)
      .map(({ use }) => `- ${use.name} ${shorten(summarizeArgs(use.input), 200)}`);
    return calls.length > 0
      ? [heading, ...lines, ...(calls.length > CALLS_NAMED ? ['- and earlier ones'] : [])]
      : [];
  };
  return surroundings([
    `The machine that held the workspace was lost. The files of the last checkpoint have been restored on another, and ${restored?.from} is gone.`,
    `Workspace: ${workspace}`,
    'Ignored files are gone, such as installed dependencies and build output, and so are .git, very large files and any running process.',
    ...list(
      'The outcome of these calls is unknown. They were not started again, and any change that they made to files is lost:',
      unknown,
    ),
    ...list(
      'These calls finished, but their changes to files are lost. What they did outside the workspace stands:',
      undone,
    ),
  ]);
}
