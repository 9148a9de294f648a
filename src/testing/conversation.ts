import { createHash } from 'node:crypto';
import type { Block, RequestBody } from './body.js';
import type { ScriptedRequest } from './script.js';

/** A point in a conversation. Cache markers change neither field. */
export interface Position {
  /** Covers the system prompt, the tools and every block before this point. */
  digest: string;
  tokens: number;
}

/** Neighbouring messages of one role, which the API merges. */
export interface Turn {
  role: RequestBody['messages'][number]['role'];
  blocks: Block[];
  /** Where its first message is in the request, as the API's errors put it. */
  path: string;
  start: Position;
}

export interface Conversation {
  turns: Turn[];
  end: Position;
  cacheMarkers: number;
}

export function estimateTokens(characters: number): number {
  return Math.ceil(characters / 4);
}

/** Hashes every block once, however many signatures and cache entries depend on it. */
export function readConversation(body: RequestBody): Conversation {
  const hash = createHash('sha256');
  const turns: Turn[] = [];
  let characters = 0;
  let cacheMarkers = body.cache_control ? 1 : 0;

  function unmarked<T extends object>(part: T): T {
    if (!('cache_control' in part)) return part;
    if (part.cache_control) cacheMarkers += 1;
    return { ...part, cache_control: undefined };
  }
  function add(part: object): void {
    const json = JSON.stringify(unmarked(part));
    hash.update(json);
    characters += json.length;
  }
  function here(): Position {
    return { digest: hash.copy().digest('base64url'), tokens: estimateTokens(characters) };
  }

  for (const part of [...body.tools, ...body.system]) add(part);
  for (const [index, { role, content }] of body.messages.entries()) {
    let turn = turns.at(-1);
    if (turn?.role !== role) {
      turn = { role, blocks: [], path: `messages.${index}`, start: here() };
      turns.push(turn);
      hash.update(role);
    }
    for (const block of content) {
      turn.blocks.push(block);
      const nests = block.type === 'tool_result' && Array.isArray(block.content) && block.content;
      add(nests ? { ...block, content: nests.map(unmarked) } : block);
    }
  }
  return { turns, end: here(), cacheMarkers };
}

export function toolUseIds(blocks: readonly Block[]): string[] {
  return blocks.filter((block) => block.type === 'tool_use').map(({ id }) => id);
}

/** The facts that a script most often chooses its reply by. */
export function summarize({ turns }: Conversation): Pick<ScriptedRequest, 'turn' | 'prompt' | 'results'> {
  const fromUser = turns.filter(({ role }) => role === 'user');
  const results = fromUser.at(-1)?.blocks.filter((block) => block.type === 'tool_result') ?? [];
  return {
    turn: turns.filter(({ role }) => role === 'assistant').length,
    prompt: textsOf(fromUser[0]?.blocks ?? [])[0] ?? '',
    results: results.map(({ content = '', is_error = false }) => ({
      text: typeof content === 'string' ? content : textsOf(content).join('\n'),
      isError: is_error,
    })),
  };
}

function textsOf(blocks: readonly Block[]): string[] {
  return blocks.filter((block) => block.type === 'text').map(({ text }) => text);
}
