import * as z from 'zod';
import { HoldfastError, messageOf } from '../base/errors.js';
import { Callback, checked } from '../protocol/checked.js';
import { explainIssues, isJsonObject, type JsonObject } from '../protocol/json.js';
import { Duration, toMilliseconds } from '../protocol/run.js';
import { invalidArguments } from './arguments.js';
import { DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS } from './limits.js';
import type { Tool, ToolSpec } from './tool.js';

export interface ToolContext {
  /** Aborts when the run is cancelled or the time is up. */
  signal: AbortSignal;
  /** The same on every start of this call, and different for every other call: use it as an idempotency key. */
  callId: string;
  runId: string;
  workspace: string;
}

export interface ToolDefinition<Args> {
  /** What the model and the permission rules call it: 1 to 64 letters, digits, `_` or `-`. */
  name: string;
  description: string;
  /** A zod object. Rules and approvals see the arguments as the model gave them; `run` gets them parsed. */
  input: z.ZodType<Args>;
  /** Whether to start a call again if its worker died. Otherwise the model is told that the outcome is unknown. */
  idempotent?: boolean;
  /** Whether a call runs alone, in the reply's order, rather than together with its neighbours. */
  ordered?: boolean;
  /** Milliseconds, or text such as "30s". Default: ten minutes. */
  timeout?: string | number;
  /** A string goes to the model as it is, anything else as JSON, and a thrown error as a failed call. */
  run(this: void, args: Args, context: ToolContext): unknown;
}

/** For `createWorker`'s `tools`. */
export class DefinedTool {
  readonly name: string;
  /** @internal */
  readonly tool: Tool;

  /** @internal Use `defineTool`. */
  constructor(tool: Tool) {
    this.name = tool.spec.name;
    this.tool = tool;
  }
}

const Definition = z.strictObject({
  name: z.string().regex(/^[\w-]{1,64}$/, 'must be 1 to 64 letters, digits, "_" or "-"'),
  description: z.string(),
  input: z.unknown(),
  idempotent: z.boolean().default(false),
  ordered: z.boolean().optional(),
  timeout: Duration.transform(toMilliseconds)
    .refine((ms) => ms <= MAX_TIMEOUT_SECONDS * 1000, 'may be 24 hours at most')
    .default(DEFAULT_TIMEOUT_SECONDS * 1000),
  run: Callback,
});

/** Makes a function into a tool. Its calls pass the same gate and claim as any other. */
export function defineTool<Args>(definition: ToolDefinition<Args>): DefinedTool {
  const { input, run } = definition;
  const what = `definition of the tool "${definition.name}"`;
  const {
    name,
    description,
    idempotent,
    ordered,
    timeout: timeoutMs,
  } = checked(Definition, definition, what);
  const spec: ToolSpec = {
    name,
    description,
    inputSchema: schemaOf(name, input),
    source: { type: 'defined' },
    ordered,
  };

  return new DefinedTool({
    spec,
    idempotent,
    async validate(args) {
      try {
        const { error } = await z.safeParseAsync(input, args);
        return error && invalidArguments(spec, explainIssues(error));
      } catch (error) {
        return invalidArguments(spec, messageOf(error));
      }
    },
    plan: async (args, { callId, runId, workspace }) => ({
      type: 'function',
      timeoutMs,
      async run(signal) {
        const value = await run(await z.parseAsync(input, args), { signal, callId, runId, workspace });
        return { content: typeof value === 'string' ? value : asJson(value), isError: false };
      },
    }),
  });
}

function schemaOf(name: string, input: z.ZodType): JsonObject {
  let schema: JsonObject;
  try {
    schema = z.toJSONSchema(input, { io: 'input' });
  } catch (error) {
    throw badTool(name, `its input must be a zod 4 schema that JSON can express (${messageOf(error)})`);
  }
  const { $schema: _dialect, ...inputSchema } = schema;
  if (inputSchema.type !== 'object') throw badTool(name, 'its input must be a z.object');
  const keys = isJsonObject(inputSchema.properties) ? Object.keys(inputSchema.properties) : [];
  const odd = keys.find((key) => !/^[\w.-]{1,64}$/.test(key));
  if (odd !== undefined) throw badTool(name, `the API takes no parameter called "${odd}"`);
  return inputSchema;
}

/** The function has had its effect by now, so a value that JSON cannot hold must not read as a failure. */
function asJson(value: unknown): string {
  try {
    return (
      JSON.stringify(value, (_key, part: unknown) => (typeof part === 'bigint' ? String(part) : part)) ?? ''
    );
  } catch (error) {
    return `The call succeeded, but its result cannot be shown: ${messageOf(error)}`;
  }
}

function badTool(name: string, fault: string): HoldfastError {
  return new HoldfastError('invalid_input', `Invalid definition of the tool "${name}": ${fault}.`);
}
