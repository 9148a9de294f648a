import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { visible } from '../../src/base/text.js';
import { command } from '../../src/cli/advice.js';
import { explainFailure } from '../../src/cli/failure.js';
import { openAsk, press, tick, type Ask, type Choice } from '../../src/cli/follow/ask.js';
import { paintProgress } from '../../src/cli/follow/paint.js';
import { advance, IDLE } from '../../src/cli/follow/progress.js';
import { Scrollback } from '../../src/cli/follow/scrollback.js';
import { requestLines } from '../../src/cli/format.js';
import { chop } from '../../src/cli/layout.js';
import { PLAIN } from '../../src/cli/output.js';

const NARROW = { ...PLAIN, width: 50 };
const at = (seconds: number) => new Date(seconds * 1000).toISOString();
const request = {
  id: 'r1',
  tool: 'Bash',
  args: { cmd: 'make' },
  reason: 'No rule matches',
  createdAt: at(0),
};

const start = (attempt = 'a') => ({ type: 'model_start', attempt });
const delta = (text: string, more = {}) => ({
  type: 'model_delta',
  attempt: 'a',
  kind: 'text',
  text,
  ...more,
});
const end = { type: 'model_end' };
const call = (type: string, more = {}) => ({
  type,
  seq: 1,
  index: 0,
  tool: 'Bash',
  summary: 'make',
  ...more,
});

/** Two Tasks with one description, whose subagents use the same `seq` and `index` as their parent. */
const [FIRST, SECOND] = ['run/task-1.0', 'run/task-1.1'];
const TWO_TASKS = [
  ...[0, 1].map((index) => call('call_start', { tool: 'Task', summary: 'Look', index })),
  ...[SECOND, FIRST].flatMap((runId) => [
    { type: 'run_start', runId, warnings: [] },
    { type: 'prompt', runId, preview: 'Look around' },
    ...[start(), delta('Not shown\n'), end, call('call_start')].map((event) => ({ ...event, runId })),
  ]),
];

function render(events: object[]) {
  const scrollback = new Scrollback();
  let progress = IDLE;
  for (const body of events) {
    const event = { runId: 'run', at: at(0), ...body } as never;
    scrollback.event(event, progress, NARROW);
    progress = advance(progress, event);
  }
  return { lasting: scrollback.take(), live: paintProgress(progress, 12_000, NARROW) };
}

test.for<[string, object[], string[]]>([
  ['text split anywhere', [start(), delta('On'), delta('e\r\n\n\nTw'), delta('o'), end], ['One', '', 'Two']],
  [
    'a void line is dropped',
    [start(), delta('Wro'), start('b'), delta('ng'), delta('Right', { attempt: 'b' }), end],
    ['Right'],
  ],
  [
    'void lines that have scrolled are named',
    [start(), delta('Wrong\nan'), start('b')],
    ['Wrong', '', '! The reply above broke off, and does not count.'],
  ],
  [
    'code is not wrapped',
    [start(), delta(`\`\`\`\n${'x '.repeat(40)}\n\`\`\``), end],
    ['```', 'x '.repeat(40), '```'],
  ],
  [
    'a slow call',
    [call('call_start'), call('call_end', { outcome: 'succeeded', preview: 'ok', at: at(5) })],
    ['✓ Bash make · 5s'],
  ],
  [
    'a failure',
    [call('call_end', { outcome: 'failed', preview: 'a\nb\nc\n\n\u001b[31md' })],
    ['✗ Bash make · failed', '    b', '    c', '    d'],
  ],
  [
    "a subagent's call, and none of its words",
    [...TWO_TASKS, call('call_end', { runId: SECOND, outcome: 'succeeded', preview: '' })],
    ['  ✓ #2 Look › Bash make'],
  ],
  [
    'changed arguments',
    [call('request', { request }), { type: 'answer', id: 'r1', action: 'approve', changed: true, by: 'ada' }],
    ['? Bash make · changed and approved by ada'],
  ],
  ['a recovery', [call('call_recovered')], ['↻ Bash make · picked up']],
  [
    'a retry',
    [{ type: 'retry', reason: 'Overloaded. It will be tried again.', nextAt: at(8) }],
    ['! Overloaded. Trying again in 8s.'],
  ],
  [
    'an expiry',
    [call('request', { request }), { type: 'answer', id: 'r1', action: 'expire' }],
    ['? Bash make · expired'],
  ],
])('what stays on the screen: %s', ([, events, rows]) => {
  expect(render(events).lasting).toEqual(rows);
});

test.for<[object[], string[]]>([
  [[start(), delta('First this. Then that', { kind: 'thinking' })], ['⠋ Thinking · 12s · Then that']],
  [
    [call('call_start'), call('call_output', { text: 'a\n10%\r20%\n' })],
    ['⠋ Bash make · 12s', '    20%'],
  ],
  [[{ type: 'retry', reason: 'Overloaded', nextAt: at(20) }], ['⠋ Trying again in 8s']],
  [[call('request', { request })], []],
  [[start(), { type: 'pause', paused: true }, end], ['‖ Paused']],
  [TWO_TASKS, ['⠋ Task Look · 12s', '  ⠋ Bash make · 12s', '⠋ Task #2 Look · 12s', '  ⠋ Bash make · 12s']],
  [
    [...TWO_TASKS, { type: 'run_stop', runId: FIRST }],
    ['⠋ Task Look · 12s', '⠋ Task #2 Look · 12s', '  ⠋ Bash make · 12s'],
  ],
])('the status rows say what is awaited: %#', ([events, rows]) => {
  expect(render(events).live).toEqual(rows);
});

const anyText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...Array.from('\u001b\n\t\r\u202e\u009b \'"$\\漢🙂')),
    fc.string({ unit: 'binary-ascii', maxLength: 3 }),
  ),
  size: 'medium',
});

test('no text reaches the terminal raw, and the rows of a call fit', () => {
  const property = fc.property(anyText, (text) => {
    const said = { tool: text, summary: text, preview: text, text, outcome: 'failed' };
    const calls = render([call('call_end', said), call('call_start', said), call('call_output', said)]);
    const words = render([{ type: 'notice', notice: { text } }, start(), delta(text), end]);
    const asked = requestLines({ ...request, tool: text, reason: text, args: { [text]: text } }, NARROW);
    const fitted = [...calls.lasting, ...calls.live];
    for (const row of [...fitted, ...words.lasting, ...asked])
      expect(visible(row).replace('\n', '')).toBe(row);
    for (const row of fitted) expect(stringWidth(row)).toBeLessThanOrEqual(50);
    expect(chop(text, 7).join('')).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});

test('a request tells a new line from a long one', () => {
  expect(requestLines({ ...request, args: { cmd: `echo ${'a'.repeat(45)}\nrm b` } }, NARROW)).toEqual([
    '? Bash needs approval r1',
    '│ cmd:',
    `│   echo ${'a'.repeat(41)}`,
    '│ ↪ aaaa',
    '│   rm b',
    '│ No rule matches.',
  ]);
});

test('a shell reads a suggested command back as the same words', () => {
  const words = fc.sample(anyText, { seed: 1, numRuns: 50 }).map((word) => word.replaceAll('\0', ''));
  const script = `holdfast() { printf '%s\\0' "$@"; }; ${command(...words)}`;
  expect(execFileSync('bash', ['-c', script], { encoding: 'utf8' }).split('\0')).toEqual([...words, '']);
});

/** A dot is a frame in which no key was pressed. */
const STILL = Array.from('.....');

test.for<[string[], Choice | undefined]>([
  [[...STILL, 'y'], { action: 'approve' }],
  [[...STILL, 'N'], { action: 'reject' }],
  [Array.from('....y....y....y'), undefined],
  [[...STILL, 'yes please', '\r', '\u001b[A'], undefined],
  [[...STILL, 'm', 'y', 'x', '\u007f', 'e\rt', '\r'], { action: 'reject', message: 'ye\nt' }],
  [[...STILL, 'm', 'no', '\u001b', 'y'], { action: 'approve' }],
])('the keys %j choose %j', ([inputs, choice]) => {
  let state: Ask | Choice = openAsk(request);
  for (const input of inputs)
    if (!('action' in state)) state = input === '.' ? tick(state) : press(state, input);
  expect('action' in state ? state : undefined).toEqual(choice);
});

test('a server that goes away mid-command is explained', () => {
  const cause = Object.assign(new Error('14 UNAVAILABLE'), { code: 14, details: 'Connection dropped' });
  expect(explainFailure(new Error('Failed to signal Workflow', { cause }), {})).toMatch(
    /^Lost the connection to Temporal \(Connection dropped\)\. Runs are kept\..*try again\.$/,
  );
});
