// The scripted model and its log. Each worker gets a server of its own, so the log knows who sent each request.
import { setTimeout as sleep } from 'node:timers/promises';
import { subagentId } from '../../src/protocol/lineage.js';
import type { Runs } from '../../src/runs/runs.js';
import type { StoredRun } from '../../src/runs/stored-run.js';
import type { ScriptedReply, ScriptedRequest } from '../../src/testing/script.js';
import type { ModelCall, Told } from './evidence.js';
import type { Ledger } from './ledger.js';
import { Random } from './random.js';
import { callsFor, isSubagent } from './workload.js';

const LONGEST_REPLY_MS = 60;

export class Model {
  readonly #seed: number;
  readonly #runs: Runs;
  readonly #ledger: Ledger;
  readonly #log: { call: Omit<ModelCall, 'outcome'>; request: ScriptedRequest }[] = [];
  readonly #firstAsked = new Map<string, number>();
  readonly #told = new Map<string, Told>();
  readonly #seen = new Map<string, string[]>();
  readonly #served = new WeakSet<ScriptedRequest>();
  readonly #logs: (readonly ScriptedRequest[])[] = [];
  readonly toldLost = new Set<string>();
  /** When it was last asked anything. */
  lastAskedAt = 0;

  constructor(seed: number, runs: Runs, ledger: Ledger) {
    this.#seed = seed;
    this.#runs = runs;
    this.#ledger = ledger;
  }

  /** A server's own log also has the requests that it refused before they reached the script. */
  watch(requests: readonly ScriptedRequest[]): void {
    this.#logs.push(requests);
  }

  async reply(request: ScriptedRequest, worker: number): Promise<ScriptedReply> {
    const { turn, at } = request;
    const conversation = /Work on <(.+?)>/.exec(request.prompt)?.[1] ?? '';
    const key = `${conversation}.${turn}`;
    const alreadyStored = this.#firstAsked.has(key) && (await this.#isStored(conversation, turn));
    if (!this.#firstAsked.has(key)) this.#firstAsked.set(key, at);
    const call = { conversation, turn, worker, at, endedAt: at, alreadyStored };
    this.#log.push({ call, request });
    this.#served.add(request);
    this.#read(request, conversation);
    this.lastAskedAt = at;

    await sleep(new Random(`${this.#seed} ${key}`).below(LONGEST_REPLY_MS));
    call.endedAt = Date.now();
    const calls = callsFor(this.#seed, conversation, turn);
    return calls.length > 0 ? { thinking: `Turn ${turn}.`, calls } : `Finished ${conversation}.`;
  }

  calls(): ModelCall[] {
    const unread = { conversation: '', turn: 0, worker: 0, endedAt: 0, alreadyStored: false };
    const refused = this.#logs.flat().filter((request) => request.refusal && !this.#served.has(request));
    return [
      ...this.#log,
      ...refused.map((request) => ({ call: { ...unread, at: request.at }, request })),
    ].map(({ call, request: { outcome, refusal } }) => ({ ...call, outcome, refusal }));
  }

  told(): Told[] {
    return [...this.#told.values()];
  }

  messagesSeen(runId: string): string[] {
    return this.#seen.get(runId) ?? [];
  }

  #read({ turn, results, body, at }: ScriptedRequest, conversation: string): void {
    if (!this.#firstAsked.has(`${conversation}.${turn + 1}`))
      this.#seen.set(conversation, JSON.stringify(body.messages).match(/Message \d+/g) ?? []);
    for (const [label] of JSON.stringify(body.messages.at(-1)).matchAll(/(?<=- create_file )[\w.-]+/g))
      this.toldLost.add(label);
    if (turn === 0) return;
    const from = this.#firstAsked.get(`${conversation}.${turn - 1}`) ?? 0;
    for (const [index, { label, tool }] of callsFor(this.#seed, conversation, turn - 1).entries()) {
      const text = results[index]?.text ?? '';
      // A call that is told two different results gets an entry for each.
      const key = `${label} ${text}`;
      if (!this.#told.has(key)) this.#told.set(key, { label, tool, text, from, until: at });
    }
  }

  /** An effect or a later request proves it from outside. The store is read only to convict, never to excuse. */
  async #isStored(conversation: string, turn: number): Promise<boolean> {
    if (this.#firstAsked.has(`${conversation}.${turn + 1}`)) return true;
    const prefix = `${conversation}.${turn}.`;
    if (this.#ledger.entries().some((entry) => entry.type === 'effect' && entry.label.startsWith(prefix)))
      return true;
    const run = await this.#runOf(conversation);
    return run !== undefined && (await repliesOf(run)).length > turn;
  }

  async #runOf(conversation: string): Promise<StoredRun | undefined> {
    if (!isSubagent(conversation)) return this.#runs.get(conversation);
    const [runId = '', turn, index] = conversation.split('.');
    const seq = (await repliesOf(this.#runs.get(runId)))[Number(turn)];
    return seq === undefined ? undefined : this.#runs.get(subagentId({ runId, seq, index: Number(index) }));
  }
}

/** The `seq` of each stored reply. */
async function repliesOf(run: StoredRun): Promise<number[]> {
  const checkpoints = await run.checkpoints.last(Infinity);
  return checkpoints
    .flatMap(({ position, seq }) => (position === 'after_model' ? [seq] : []))
    .sort((a, b) => a - b);
}
