import * as z from 'zod';
import type { Environment } from '../base/home.js';
import { JsonObject } from '../protocol/json.js';
import type { Boundary } from '../sandbox/boundary.js';

const TextPart = z.object({ type: z.literal('text'), text: z.string() });
const ImagePart = z.object({
  type: z.literal('image'),
  source: z.object({
    type: z.literal('base64'),
    media_type: z.enum(['image/png', 'image/jpeg', 'image/gif', 'image/webp']),
    data: z.string(),
  }),
});

/** What the model is told. It holds nothing that differs between equal runs: no durations, no ids. */
export const ToolResult = z.object({
  content: z.union([z.string(), z.array(z.union([TextPart, ImagePart]))]),
  isError: z.boolean(),
  /** Keys to set in the run's tool state. The model does not see them. */
  state: JsonObject.optional(),
});
export type ToolResult = z.infer<typeof ToolResult>;

/** How a subagent differs from the run that starts it. */
export const SubagentRole = z.object({
  /** In place of the system prompt. */
  system: z.string().optional(),
  model: z.string().optional(),
  /** Globs that narrow its parent's tools. */
  tools: z.array(z.string()).optional(),
});
export type SubagentRole = z.infer<typeof SubagentRole>;

/** What the `skill` tool keeps of each skill that it lists. */
const ListedSkill = z.object({ name: z.string(), folder: z.string(), own: z.boolean() });
export type ListedSkill = z.infer<typeof ListedSkill>;

/** Where a tool comes from, with all that a worker needs to run it without describing it again. */
export const ToolSource = z.discriminatedUnion('type', [
  z.object({ type: z.literal('builtin'), skills: z.array(ListedSkill).optional() }),
  /** Made with `defineTool`. Only a worker that was given it can run it. */
  z.object({ type: z.literal('defined') }),
  z.object({ type: z.literal('subagent'), path: z.string(), ...SubagentRole.shape }),
  /** Names only: the server's config may hold secrets, so it is read again for each call. */
  z.object({
    type: z.literal('mcp'),
    server: z.string(),
    origin: z.string(),
    tool: z.string(),
    idempotent: z.boolean(),
  }),
  z.object({
    type: z.literal('toolbox'),
    path: z.string(),
    format: z.enum(['json', 'text']),
    idempotent: z.boolean(),
    timeoutMs: z.number(),
    /** The workspace whose toolbox it is in. It runs only while that is trusted. */
    broughtBy: z.string().optional(),
  }),
]);
export type ToolSource = z.infer<typeof ToolSource>;

/** A tool as plain data. A run freezes its list of these when it opens. */
export const ToolSpec = z.object({
  name: z.string(),
  description: z.string(),
  inputSchema: JsonObject,
  source: ToolSource,
  /** Whether a call waits for the calls before it in a reply, and holds up those after it. */
  ordered: z.boolean().optional(),
});
export type ToolSpec = z.infer<typeof ToolSpec>;

export interface CallContext {
  runId: string;
  /** The same on every attempt at one call, and different for every other call. */
  callId: string;
  workspace: string;
  /** The environment for processes, already without Holdfast's credentials. */
  env: Environment;
  /** The one settings file in force, if the run or its worker names one. */
  settingsFile?: string;
  /** In a sandbox, what the file tools may touch. */
  boundary?: Boundary;
  /** What the run's finished calls have set. It is part of each checkpoint, so it survives all that they do. */
  state(): Promise<JsonObject>;
}

export interface ProcessEffect {
  type: 'process';
  argv: [string, ...string[]];
  cwd: string;
  env: Environment;
  stdin: string;
  timeoutMs: number;
  /** In a sandbox, gives what to start in its place. `folder` holds the files of that start. */
  confine?: (folder: string) => Promise<Command>;
}

export type Command = Pick<ProcessEffect, 'argv' | 'cwd' | 'env'>;

export interface WriteEffect {
  type: 'write';
  /** Absolute, with links resolved. Missing folders are created, and an existing file keeps its mode. */
  path: string;
  content: Uint8Array;
  /** For an edit: what the file must still hold, or somebody else's change would be undone. */
  replaces?: Uint8Array;
  /** In a sandbox, the write must not follow a link that appears on its path meanwhile. */
  pinned?: boolean;
  /** What the model is told once the file is in place. */
  result: ToolResult;
}

/** The work was handed on and no result came back. `lost` says why, as a clause. */
export interface Lost {
  lost: string;
}

export interface FunctionEffect {
  type: 'function';
  timeoutMs: number;
  /** Its text has limits of its own, and must not lose its middle. */
  whole?: boolean;
  /** A thrown error goes to the model as a failed call. */
  run(signal: AbortSignal): Promise<ToolResult | Lost>;
}

export interface SubagentEffect extends SubagentRole {
  type: 'subagent';
  prompt: string;
}

/** What a call would do. Tools only describe effects; `src/calls` makes each kind happen once. */
export type Effect = ProcessEffect | WriteEffect | FunctionEffect | SubagentEffect;

export interface Tool {
  spec: ToolSpec;
  /** Whether a call whose outcome is unknown may be started again. */
  idempotent: boolean;
  /** Says what is wrong with the arguments, in words for the model, or nothing if they are valid. */
  validate(args: JsonObject): string | undefined | Promise<string | undefined>;
  /** Gets valid, allowed arguments. It may read but changes nothing. A thrown error goes to the model. */
  plan(args: JsonObject, context: CallContext): Promise<Effect>;
}
