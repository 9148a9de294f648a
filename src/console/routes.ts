// The console's API. It reads the store, and acts through the same client as the CLI.
import { Hono, type Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { HoldfastClient } from '../client/client.js';
import type { RunHandle } from '../client/run-handle.js';
import type { RunDetails } from '../client/status.js';
import { partingsOf } from '../diff/partings.js';
import { EXPORT_FORMATS } from '../export/formats.js';
import { checked } from '../protocol/checked.js';
import { Approval, SentMessage, Rejection } from '../protocol/signals.js';
import { isOpen } from '../protocol/state.js';
import type { Runs } from '../runs/runs.js';
import type { StoredRun } from '../runs/stored-run.js';
import { eventsAfter } from './feed.js';
import { Inbox } from './inbox.js';
import type { RunView } from './shapes.js';
import { stepsOf } from './steps.js';

/** Shorter than a proxy's usual patience. */
const LONG_POLL_MS = 25_000;
const MAX_LISTED = 2000;
const PATCH_BYTES = 500_000;

const Count = z
  .string()
  .regex(/^\d{1,15}$/, 'expected a whole number')
  .transform(Number);
const Listing = z.object({ limit: Count.pipe(z.number().min(1).max(MAX_LISTED)).default(50) });
const Range = z.object({ from: Count.optional(), before: Count.optional(), cursor: Count.optional() });
const Format = z.enum(EXPORT_FORMATS);
const Words = z.string().regex(/\S/, 'is empty');
const Approve = Approval.omit({ by: true, receipt: true });
const Reject = Rejection.omit({ by: true, receipt: true });
const Send = SentMessage.extend({ text: Words });
const Resume = z.strictObject({ message: Words.optional() });
const Fork = z.strictObject({ id: Words, at: z.int().nonnegative(), message: Words.optional() });

export interface Backing {
  client: HoldfastClient;
  runs: Runs;
  /** The name that is recorded with an answer. */
  user: string | undefined;
  /** The header in which a proxy gives that name instead. */
  userHeader: string | undefined;
  /** What to do about a run that no worker serves. */
  adviceFor: (run: RunDetails) => string;
}

export function routes(backing: Backing): Hono {
  return new Hono().route('/', reading(backing)).route('/runs/:run', acting(backing));
}

function reading({ client, runs, adviceFor }: Backing): Hono {
  const inbox = new Inbox(client, runs);
  const stored = (context: Context, name: string = 'run'): StoredRun =>
    runs.get(context.req.param(name) ?? '');
  return new Hono()
    .get('/inbox', async (c) => c.json(await inbox.after(c.req.query('version'), patience(c))))
    .get('/runs', async (c) => c.json(await client.list(checked(Listing, c.req.query(), 'query'))))
    .get('/runs/:run', async (c) => {
      const run = client.run(c.req.param('run'));
      const status = await run.status();
      return c.json({
        ...status,
        forkedFrom: (await stored(c).executions.latest())?.forkedFrom,
        temporalUrl: await run.url(),
        advice: isOpen(status.state) && !(await run.hasWorker()) ? adviceFor(status) : undefined,
      } satisfies RunView);
    })
    .get('/runs/:run/steps', async (c) =>
      c.json(await stepsOf(stored(c), checked(Range, c.req.query(), 'query'))),
    )
    .get('/runs/:run/events', async (c) =>
      c.json(await eventsAfter(stored(c), checked(Range, c.req.query(), 'query').cursor, patience(c))),
    )
    .get('/runs/:run/patch/:seq', async (c) => {
      const patch = await client
        .run(c.req.param('run'))
        .patch(checked(Count, c.req.param('seq'), 'checkpoint'));
      return c.json({ patch: patch.subarray(0, PATCH_BYTES).toString(), whole: patch.length <= PATCH_BYTES });
    })
    .get('/runs/:run/export/:format', async (c) =>
      c.text(await client.run(c.req.param('run')).export(checked(Format, c.req.param('format'), 'format'))),
    )
    .get('/runs/:run/partings/:other', async (c) => c.json(await partingsOf(stored(c), stored(c, 'other'))));
}

function acting({ client, user, userHeader }: Backing): Hono {
  const run = (context: Context): RunHandle => client.run(context.req.param('run') ?? '');
  const nameIn = (context: Context): string | undefined => {
    const name = userHeader ? context.req.header(userHeader) : user;
    if (name || !userHeader) return name;
    throw new HTTPException(403, {
      message: `The request has no ${userHeader} header, so nobody can be recorded as answering. Use the proxy's address.`,
    });
  };
  return new Hono()
    .post('/approve', async (c) => {
      const { id, ...answer } = await bodyOf(c, Approve);
      return c.json(await run(c).approve(id, { ...answer, by: nameIn(c) }));
    })
    .post('/reject', async (c) => {
      const { id, ...answer } = await bodyOf(c, Reject);
      return c.json(await run(c).reject(id, { ...answer, by: nameIn(c) }));
    })
    .post('/send', async (c) => {
      const { text, id } = await bodyOf(c, Send);
      return done(c, run(c).send(text, { id }));
    })
    .post('/pause', (c) => done(c, run(c).pause()))
    .post('/resume', async (c) => done(c, run(c).resume(await bodyOf(c, Resume))))
    .post('/cancel', (c) => done(c, run(c).cancel()))
    .post('/fork', async (c) => c.json({ runId: (await run(c).fork(await bodyOf(c, Fork))).id }));
}

async function done(context: Context, work: Promise<unknown>): Promise<Response> {
  await work;
  return context.json({});
}

function patience({ req }: Context): AbortSignal {
  // Not `AbortSignal.any`, which on Node 20 lets a timeout be collected before it fires.
  const over = new AbortController();
  setTimeout(() => over.abort(), LONG_POLL_MS).unref();
  req.raw.signal.addEventListener('abort', () => over.abort());
  return over.signal;
}

async function bodyOf<T>({ req }: Context, schema: z.ZodType<T>): Promise<T> {
  const body = await req.json<unknown>().catch((error: unknown) => {
    throw error instanceof SyntaxError
      ? new HoldfastError('invalid_input', 'The body is not JSON. Send an object.')
      : error;
  });
  return checked(schema, body, 'request');
}
