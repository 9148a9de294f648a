import type { Decision } from '../protocol/decision.js';
import type { JsonObject } from '../protocol/json.js';
import { BUILTIN_RULES, type BuiltinRule, readingRules } from './builtin.js';
import { byDefault, byFlag, byRule, type Candidate, type PlacedRule, type Verdict } from './findings.js';
import { absolutePath, argumentsMatch, type GatedCall, isForTool } from './match.js';
import type { Context } from './rule.js';
import { steers } from './steering.js';
import type { Surroundings } from './surroundings.js';

export interface Policy {
  rules: readonly PlacedRule[];
  world: Surroundings;
  consult: (program: string) => Verdict;
  /** What becomes an allow: whatever no rule rejects, or only what no rule matches. */
  waive?: 'asks' | 'default' | undefined;
}

/** One decision's way down the list: the user's rules, the built-in ones, then the default. */
export class Walk {
  readonly world: Surroundings;
  /** The rule being tried, to blame if time runs out. */
  current: Candidate | undefined;
  readonly #policy: Policy;
  readonly #context: Context;
  readonly #builtin: readonly BuiltinRule[];
  readonly #decisions = new Map<Candidate, Decision>();

  constructor(policy: Policy, context: Context) {
    this.world = policy.world;
    this.#policy = policy;
    this.#context = context;
    const folders = policy.world.readable.map((folder) => policy.world.resolve(folder) ?? folder);
    this.#builtin = [...BUILTIN_RULES, ...folders.flatMap((folder) => readingRules([folder, `${folder}/*`]))];
  }

  /** For any call but a shell line. */
  judge(tool: string, args: JsonObject): Decision {
    const call = { tool, args, context: this.#context };
    const applies = ({ rule, proviso }: Candidate): boolean =>
      argumentsMatch(rule, call, this.world) && (proviso !== 'steering' || !this.#steers(args.path));
    return this.conclude(this.first(this.candidatesFor(call), applies));
  }

  /** A built-in rule knows its tool by the exact name, since it is not meant for somebody's own `read`. */
  candidatesFor(call: GatedCall): Candidate[] {
    const users = this.#policy.rules.filter(({ rule }) => isForTool(rule, call));
    return [
      ...users.map((placed): Candidate => ({ ...placed, source: 'user' })),
      ...this.#builtin.flatMap((builtin, index): Candidate[] =>
        builtin.rule.tool === call.tool ? [{ ...builtin, index, source: 'builtin' }] : [],
      ),
    ];
  }

  first(candidates: Candidate[], applies: (candidate: Candidate) => boolean): Candidate | undefined {
    const found = candidates.find((candidate) => {
      this.current = candidate.source === 'user' ? candidate : undefined;
      return applies(candidate);
    });
    this.current = undefined;
    return found;
  }

  /** `why` explains the default, if it comes to that. */
  conclude(found: Candidate | undefined, why?: string): Decision {
    const { consult, waive } = this.#policy;
    if (!found) return waive ? byFlag() : byDefault(this.#context, why);
    const decision = this.#decisions.get(found) ?? byRule(found, consult);
    this.#decisions.set(found, decision);
    return waive === 'asks' && decision.action === 'ask' ? byFlag() : decision;
  }

  #steers(typed: unknown): boolean {
    const path = absolutePath(String(typed), this.world);
    return steers({ typed: path, real: this.world.resolve(path) ?? path }, this.world);
  }
}
