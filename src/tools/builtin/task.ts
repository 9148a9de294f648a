import * as z from 'zod';
import { defineBuiltin } from './define.js';

export const task = defineBuiltin({
  name: 'Task',
  description: [
    'Hand a piece of work to a subagent, which has your tools and workspace and a fresh context, and get its final report.',
    'Use it for independent work, or for a search whose details you do not need. Several in one reply run at the same time.',
    'It sees nothing of this conversation and cannot ask you anything, so give it the goal, the facts and what to report.',
    'A call of its own that no permission rule covers is rejected.',
  ].join(' '),
  schema: z.strictObject({
    prompt: z.string().regex(/\S/, 'must not be empty').describe('The whole task.'),
    description: z.string().optional().describe('A few words on it, for the person who watches.'),
  }),
  idempotent: false,
  plan: async ({ prompt }) => ({ type: 'subagent', prompt }),
});
