// A worker as `holdfast worker` runs it, with one in-process tool. It gets ready early, and serves when told to.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { defineTool } from '../../src/tools/define-tool.js';
import { interruption } from '../../src/base/interruption.js';
import { openWorker, serveUntil } from '../../worker/main.js';
import { Ledger } from './ledger.js';

const ledger = new Ledger(z.string().parse(process.env.CHAOS_ROOT));

const note = defineTool({
  name: 'note',
  description: 'Has its effect inside the worker.',
  input: z.object({ label: z.string(), seconds: z.number() }),
  async run({ label, seconds }, { callId }) {
    const nonce = randomUUID();
    ledger.append({ type: 'effect', label, callId, nonce, pid: process.pid });
    await sleep(seconds * 1000);
    ledger.append({ type: 'done', nonce });
    return `nonce ${nonce}`;
  },
});

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
const worker = await openWorker({
  tools: [note],
  workspaceRoot: process.env.CHAOS_WORKSPACES,
  takeoverAfter: '4s',
});
const stop = interruption();
process.send?.('ready');
await once(process, 'message');
await serveUntil(worker, stop);
process.exit(0);
