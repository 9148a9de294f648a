import * as z from 'zod';
import type { FunctionEffect, ToolResult } from '../tool.js';
import { defineBuiltin } from './define.js';

const Todo = z.strictObject({
  id: z.string().max(100).optional(),
  content: z.string().min(1).max(500),
  status: z.enum(['todo', 'in-progress', 'completed']),
  priority: z.enum(['high', 'medium', 'low']).optional(),
});
const Todos = z.array(Todo).max(100);

export const todoWrite = defineBuiltin({
  name: 'todo_write',
  description: [
    'Replace your todo list. Use it to plan work of several steps, and update it as each begins and ends.',
    'Give the whole list every time.',
  ].join(' '),
  schema: z.strictObject({ todos: Todos }),
  idempotent: true,
  ordered: true,

  async plan({ todos }) {
    const done = todos.filter(({ status }) => status === 'completed').length;
    return answer({ content: `Saved the list: ${done} of ${todos.length} completed.`, state: { todos } });
  },
});

export const todoRead = defineBuiltin({
  name: 'todo_read',
  description: 'Read your todo list, as todo_write last saved it.',
  schema: z.strictObject({}),
  idempotent: true,
  ordered: true,

  async plan(_args, context) {
    const todos = Todos.parse((await context.state()).todos ?? []);
    return answer({ content: todos.length > 0 ? JSON.stringify(todos) : 'The todo list is empty.' });
  },
});

function answer(result: Omit<ToolResult, 'isError'>): FunctionEffect {
  return { type: 'function', timeoutMs: 10_000, run: async () => ({ ...result, isError: false }) };
}
