import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ScriptedReply, ScriptedRequest } from '../../src/testing/index.js';

export const JOB_ID = /\bjob-\d+\b/;

export interface Plan {
  /** Each is one model request and one Bash call. One more request ends the run. */
  cycles: number;
  argumentBytes?: number;
  resultBytes?: number;
  /** A further command for this cycle's line. */
  also?: (cycle: number) => string | undefined;
  /** Runs while the model holds its reply, off the clock. */
  before?: (cycle: number) => Promise<void>;
}

/** One run as the model sees it. Every contender is timed and checked from here, outside its own process. */
export class Job {
  readonly id: string;
  readonly prompt: string;
  /** When each request came, compactions aside, by `performance.now()`. */
  readonly arrivals: number[] = [];
  /** From each reply to the next request. */
  readonly cycleMs: number[] = [];
  compactions = 0;
  readonly #plan: Plan;
  readonly #workspace: string;
  #repliedAt = 0;

  constructor(id: string, plan: Plan, workspace: string) {
    this.id = id;
    this.prompt = `Work on ${id}.`;
    this.#plan = plan;
    this.#workspace = workspace;
    writeFileSync(join(workspace, `${id}.ledger`), '');
    if (plan.resultBytes) writeFileSync(join(workspace, `${id}.txt`), filler(plan.resultBytes));
  }

  async reply({ body, results }: ScriptedRequest): Promise<ScriptedReply> {
    const last = body.messages.at(-1)?.content.at(-1);
    if (last?.type === 'text' && last.text.startsWith('<compact>')) {
      this.compactions += 1;
      return `I was told: ${this.prompt} I have done ${this.arrivals.length} steps.`;
    }

    const now = performance.now();
    const cycle = this.arrivals.push(now) - 1;
    if (cycle > 0) this.cycleMs.push(now - this.#repliedAt);
    // A huge result may be cut short on its way to the model.
    const least = Math.min(this.#plan.resultBytes ?? 0, 5000);
    for (const { text, isError } of results) {
      assert(!isError && text.length >= least, `A call of ${this.id} gave: ${text.slice(0, 400)}`);
    }
    await this.#plan.before?.(cycle);
    this.#repliedAt = performance.now();
    return cycle < this.#plan.cycles
      ? { calls: [{ tool: 'Bash', args: { cmd: this.#command(cycle) } }] }
      : 'Done.';
  }

  /** The cycles whose commands have run. */
  effects(): number[] {
    const ledger = readFileSync(join(this.#workspace, `${this.id}.ledger`), 'utf8');
    return ledger.split('\n').filter(Boolean).map(Number);
  }

  arrival(cycle: number): number {
    return this.arrivals[cycle] ?? assert.fail(`${this.id} never made request ${cycle}.`);
  }

  /** Throws unless every request and every effect happened once. */
  verify(): void {
    const { cycles } = this.#plan;
    assert.equal(
      this.arrivals.length,
      cycles + 1,
      `${this.id} made ${this.arrivals.length} requests of ${cycles + 1}.`,
    );
    const expected = Array.from({ length: cycles }, (_, cycle) => cycle);
    assert.deepEqual(this.effects(), expected, `The ledger of ${this.id} lacks or repeats an effect.`);
  }

  #command(cycle: number): string {
    const { argumentBytes, resultBytes, also } = this.#plan;
    const parts = [
      `echo ${cycle} >> ${this.id}.ledger`,
      argumentBytes && `true ${'x'.repeat(argumentBytes)}`,
      // The number keeps results distinct, or the store would keep them all as one.
      resultBytes && `echo ${cycle} && cat ${this.id}.txt`,
      also?.(cycle),
    ];
    return parts.filter(Boolean).join(' && ');
  }
}

function filler(bytes: number): string {
  return `${'output '.repeat(14)}.\n`.repeat(bytes / 100);
}
