import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { createClient } from '../../src/client/client.js';
import { choosePorts } from '../../src/server/ports.js';
import { makeCertificate } from '../sandbox/support.js';
import { bash, byPrompt, finishedTurns, lastResults, task } from '../support/script.js';
import { sharedServer } from '../support/temporal.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld, HOLD, ROOT } from '../support/world.js';
import { dataConverter } from './codec.js';

const freePorts = () => choosePorts({ grpc: [0], ui: [0], http: [0] });

interface Span {
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  attributes: { key: string; value: object }[];
}

async function startCollector() {
  const spans: Span[] = [];
  const server = createServer(async (request, response) => {
    const { resourceSpans } = (await json(request)) as {
      resourceSpans: { scopeSpans: { spans: Span[] }[] }[];
    };
    spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)));
    response.end('{}');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { spans, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

test('a worker shows its health, metrics, logs and spans, and on SIGTERM finishes its model call and leaves its process', async () => {
  const { grpc: health, ui: metrics } = await freePorts();
  const collector = await startCollector();
  const world = await createWorld({ env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url } });
  let answer = () => {};
  const replies = byPrompt({
    'Go.': [{ calls: [task('Help.')] }, 'Done.'],
    'Help.': [{ calls: [bash('echo private-words; false')] }, 'Helped.'],
    'Think.': ['Thought.'],
    'Hold.': [{ calls: [bash(`echo ran >> "$WORLD/ledger"; ${HOLD}; echo real`)] }, 'Done.'],
  });
  world.model.setScript(async (request) => {
    if (request.prompt === 'Go.' && request.turn === 0 && request.attempt === 1)
      return { error: { status: 429, retryAfter: 0, message: `Slow down, ${world.env.ANTHROPIC_API_KEY}` } };
    if (request.prompt === 'Think.') await new Promise<void>((resolve) => (answer = resolve));
    return replies(request);
  });
  const flags = `--task-queue ${world.taskQueue} --health ${health} --metrics ${metrics} --log-json --otel`;
  const worker = world.cli(['worker', ...flags.split(' ')]);
  await worker.printed('ready');
  const get = (port: number, path: string) => fetch(`http://127.0.0.1:${port}${path}`);
  expect((await get(health, '/healthz')).status).toBe(200);
  const run = await world.start();
  await run.result();
  const page = await (await get(metrics, '/metrics')).text();
  expect(page).toMatch(/^holdfast_model_calls_total\{.*stop_reason="tool_use".*\} 2$/m);
  expect(page).toMatch(/^holdfast_tool_calls_total\{.*outcome="failed".*tool="Bash".*\} 1$/m);
  expect(page).toContain('temporal_activity_');

  const [thinking, holding] = [
    await world.start({ prompt: 'Think.' }),
    await world.start({ prompt: 'Hold.' }),
  ];
  await until(
    'both',
    () => world.ledger()[0] && world.model.requests.some(({ prompt }) => prompt === 'Think.'),
  );
  worker.signal('SIGTERM');
  await worker.printed('Draining');
  expect((await get(health, '/healthz')).status).toBe(503);
  answer();
  const { code, stdout } = await worker.exited;
  expect(code).toBe(0);

  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines).toContainEqual(
    expect.objectContaining({ message: 'call_end', tool: 'Bash', outcome: 'failed', level: 'info' }),
  );
  expect(lines).toContainEqual(
    expect.objectContaining({
      message: 'retry',
      runId: run.id,
      reason: expect.stringContaining('Slow down'),
    }),
  );
  for (const kept of ['private-words', world.env.ANTHROPIC_API_KEY])
    expect(stdout + JSON.stringify(collector.spans)).not.toContain(kept);

  const root = collector.spans.find(
    ({ name, parentSpanId }) => name.startsWith('invoke_agent') && !parentSpanId,
  );
  const tree = (span?: Span): unknown[] => [
    span?.name.split(' ')[0],
    ...collector.spans
      .filter((each) => each.parentSpanId === span?.spanId && each.traceId === span?.traceId)
      .map(tree)
      .sort((a, b) => String(a).localeCompare(String(b), 'en')),
  ];
  expect(tree(root)).toEqual([
    'invoke_agent',
    ['chat'],
    ['chat'],
    ['execute_tool', ['invoke_agent', ['chat'], ['chat'], ['execute_tool']]],
  ]);
  expect(
    collector.spans.find(({ name }) => name === 'chat claude-opus-5-5')?.attributes.map(({ key }) => key),
  ).toEqual(
    expect.arrayContaining([
      'gen_ai.operation.name',
      'gen_ai.provider.name',
      'gen_ai.usage.input_tokens',
      'gen_ai.response.finish_reasons',
    ]),
  );

  world.release();
  await world.worker();
  await Promise.all([thinking.result(), holding.result()]);
  expect(world.model.requests.filter(({ prompt }) => prompt === 'Think.')).toHaveLength(1);
  expect([lastResults(world.model)[0].text, world.ledger()]).toEqual(['real\n', ['ran']]);
});

test('limits hold model calls and tools back, and one that waits can be cancelled', async () => {
  const world = await createWorld();
  let [open, most] = [0, 0];
  world.model.setScript(async ({ turn }) => {
    most = Math.max(most, ++open);
    await new Promise((resolve) => setTimeout(resolve, 100));
    open--;
    return turn === 0
      ? { calls: [bash(`echo in >> "$WORLD/ledger"; ${HOLD}; echo out >> "$WORLD/ledger"`)] }
      : 'Done.';
  });
  await world.worker({ maxConcurrentModelCalls: 1, maxConcurrentToolCalls: 1 });
  const first = await world.start();
  await until('the command', () => world.ledger()[0]);
  const others = await Promise.all([world.start(), world.start(), world.start()]);
  await until('every reply', () => finishedTurns(world.model).length === 4);
  await others[0].cancel();
  world.release();
  await Promise.all([first, ...others].map((run) => run.result()));
  expect([most, world.ledger().join(' ')]).toEqual([1, 'in out in out in out']);
});

test("a payload codec and interceptors are passed through, by way of mutual TLS from Temporal's own variables", async () => {
  const world = await createWorld({
    script: [{ calls: [bash('echo private')] }, 'Done.'],
    rules: [{ tool: 'Bash', action: 'ask' }, ...ALLOW_ALL],
  });
  const { file, key, cert } = makeCertificate(world.root);
  const proxy = createTlsServer(
    { key, cert, ca: cert, requestCert: true, ALPNProtocols: ['h2'] },
    (socket) => {
      const server = connect(Number(sharedServer().address.split(':')[1]), '127.0.0.1');
      for (const [from, to] of [
        [socket, server],
        [server, socket],
      ])
        from
          .on('error', () => {})
          .on('close', () => to.destroy())
          .pipe(to);
    },
  ).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => void proxy.close());
  const tls = {
    TEMPORAL_ADDRESS: `127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    TEMPORAL_TLS_SERVER_NAME: 'temporal.test',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: file,
    TEMPORAL_TLS_CLIENT_CERT_PATH: file,
    TEMPORAL_TLS_CLIENT_KEY_PATH: join(world.root, 'key.pem'),
    TEMPORAL_API_KEY: 'dummy',
  };
  const worker = world.launch(
    process.execPath,
    [join(import.meta.dirname, 'codec-worker.js'), world.taskQueue],
    { env: tls },
  );
  await worker.printed('ready');
  const client = await createClient({ env: { ...world.env, ...tls }, temporal: { dataConverter } });
  onTestFinished(() => client.close());

  const run = await client.start({
    id: world.newId(),
    prompt: 'A private prompt.',
    taskQueue: world.taskQueue,
  });
  const [request] = await until(
    'the request',
    async () => (await run.status()).pending.length > 0 && (await run.status()).pending,
  );
  await run.approve(request.id);
  expect(await run.result()).toMatchObject({ output: 'Done.' });
  expect(worker.output.stdout).toContain('intercepted runCall');
  const history = JSON.stringify(await (await world.temporal()).workflow.getHandle(run.id).fetchHistory());
  const payloads = (history.match(/(?<="data":")[^"]+/g) ?? []).map(atob).join();
  expect(payloads).toContain('etavirp');
  expect(payloads).not.toContain('private');
  // The CLI has no codec.
  expect(await world.cli(['list']).exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(run.id),
  });
});

test('the examples run an agent as a child of another workflow, and on a schedule', async () => {
  const world = await createWorld({ script: () => 'All is well.', env: {} });
  await world.worker();
  const example = (name: string, ...args: string[]) =>
    world.launch(process.execPath, [join(ROOT, 'examples/temporal', name), ...args], {
      env: { TASK_QUEUE: world.taskQueue },
    }).exited;
  expect(await example('child.js')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/tests: All is well.\ndocs: All is well./),
  });

  const scheduleId = world.newId();
  const { schedule } = await world.temporal();
  expect(await example('schedule.js', scheduleId)).toMatchObject({ code: 0 });
  const handle = schedule.getHandle(scheduleId);
  await handle.trigger();
  const { action } = await until('the run', async () => (await handle.describe()).info.recentActions[0]);
  expect(await world.client.run(action.workflow.workflowId).result()).toMatchObject({
    output: 'All is well.',
  });
  await handle.delete();
});
