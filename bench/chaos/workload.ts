// What the model asks for. It follows from the seed alone, so a request that is repeated gets the same reply.
import type { Tool } from './evidence.js';
import { Random } from './random.js';

const RUN_TURNS = 2;

export interface PlannedCall {
  label: string;
  tool: Tool;
  args: object;
}

/** A subagent's conversation is named by the label of the call that started it. */
export function isSubagent(conversation: string): boolean {
  return conversation.includes('.');
}

/** None once the conversation is over. A run's last reply with calls always asks, and a Task always comes first. */
export function callsFor(seed: number, conversation: string, turn: number): PlannedCall[] {
  const turns = isSubagent(conversation) ? 1 : RUN_TURNS;
  if (turn >= turns) return [];
  const random = new Random(`${seed} ${conversation} ${turn}`);
  const tools = Array.from({ length: 3 + random.below(3) }, () =>
    random.pick<Tool>(['tb__charge', 'tb__charge', 'tb__pay', 'tb__sync', 'Bash', 'create_file', 'note']),
  );
  if (!isSubagent(conversation) && random.oneIn(5)) tools.unshift('Task');
  if (turn === RUN_TURNS - 1) tools.push('tb__pay');
  return tools.map((tool, index) => {
    const label = `${conversation}.${turn}.${index}`;
    return { label, tool, args: argsFor(tool, label, (3 + random.below(8)) / 10) };
  });
}

function argsFor(tool: Tool, label: string, seconds: number): object {
  switch (tool) {
    case 'Task':
      return { prompt: `Work on <${label}>.` };
    case 'Bash':
      return { cmd: `exec "$CHAOS_ROOT/effect" ${label} ${seconds}` };
    case 'create_file':
      return { path: label, content: label };
    default:
      return { label, seconds };
  }
}
