// A worker with functions for tools. Each writes to the ledger, and may then take its worker down.
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import * as z from 'zod';
import { createWorker, defineTool } from '../../dist/src/index.js';

const note = (line) => appendFileSync(`${process.env.WORLD}/ledger`, `${line}\n`);

const tool = (name, idempotent) =>
  defineTool({
    name,
    description: name,
    idempotent,
    input: z.strictObject({ next: z.enum(['return', 'throw', 'die', 'wait']).default('return') }),
    async run({ next }, { callId, signal }) {
      note(callId);
      if (next === 'throw') throw new Error('The card was declined.');
      if (next === 'die') process.kill(process.pid, 'SIGKILL');
      if (next === 'wait') await once(signal, 'abort').then(() => note('aborted'));
      return { paid: 10n };
    },
  });

const tools = [tool('pay', false), tool('pay_idempotently', true)];
const worker = await createWorker({ ...JSON.parse(process.argv[2]), tools });
console.log('ready');
await worker.run();
