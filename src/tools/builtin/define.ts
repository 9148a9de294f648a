import * as z from 'zod';
import { explainIssues } from '../../protocol/json.js';
import { invalidArguments } from '../arguments.js';
import type { CallContext, Effect, Tool, ToolSpec } from '../tool.js';

interface Builtin<Args> extends Pick<Tool, 'idempotent'>, Pick<ToolSpec, 'ordered'> {
  name: string;
  description: string;
  schema: z.ZodType<Args>;
  plan(this: void, args: Args, context: CallContext): Promise<Effect>;
}

export function defineBuiltin<Args>({
  name,
  description,
  schema,
  plan,
  idempotent,
  ordered,
}: Builtin<Args>): Tool {
  const { $schema: _dialect, ...inputSchema } = z.toJSONSchema(schema, { io: 'input' });
  const spec: ToolSpec = { name, description, inputSchema, source: { type: 'builtin' }, ordered };
  return {
    idempotent,
    spec,
    validate(args) {
      const { error } = schema.safeParse(args);
      return error && invalidArguments(spec, explainIssues(error));
    },
    plan: async (args, context) => plan(schema.parse(args), context),
  };
}
