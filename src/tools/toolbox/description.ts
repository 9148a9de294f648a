import * as z from 'zod';
import { sha256 } from '../../base/hash.js';
import { HoldfastError, messageOf } from '../../base/errors.js';
import {
  explainIssues,
  isJsonObject,
  JsonObject,
  nestsDeeperThan,
  withoutLoneSurrogates,
} from '../../protocol/json.js';
import { DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS } from '../limits.js';
import type { ToolSpec } from '../tool.js';
import { toApiSchema } from './api-schema.js';
import { jsonType } from './repair-schema.js';
import { parseTextDescription } from './text-description.js';

const MAX_NAME_LENGTH = 64;
const MAX_NESTING = 40;

const Description = z.object({
  name: z.string(),
  description: z.string().nullish(),
  args: JsonObject.nullish(),
  inputSchema: JsonObject.nullish(),
  input_schema: JsonObject.nullish(),
  parameters: JsonObject.nullish(),
  input: JsonObject.nullish(),
  idempotent: z.boolean().default(false),
  timeout: z.preprocess(
    (value) => (typeof value === 'string' ? Number(value) : value),
    z.number('expected a number of seconds').positive().nullish(),
  ),
});

/** Turns what a tool printed into a spec that the API accepts, or throws the reason why not. */
export function parseDescription(output: string, path: string): ToolSpec {
  const { format, fields } = parseEitherFormat(output);
  if (nestsDeeperThan(fields, MAX_NESTING)) throw badDescription(`nests more than ${MAX_NESTING} deep`);
  const { data, error } = Description.safeParse(fields);
  if (error) throw badDescription(`is not valid: ${explainIssues(error)}`);

  const timeoutMs = Math.ceil(Math.min(data.timeout ?? DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS) * 1000);
  return {
    name: apiName(data.name),
    description: data.description?.trim() || data.name,
    inputSchema: toApiSchema(schemaOf(data)),
    source: { type: 'toolbox', path, format, idempotent: data.idempotent, timeoutMs },
  };
}

function parseEitherFormat(output: string): { format: 'json' | 'text'; fields: unknown } {
  try {
    return { format: 'json', fields: JSON.parse(output, withoutLoneSurrogates) };
  } catch (error) {
    const fields = parseTextDescription(output);
    if (fields) return { format: 'text', fields };
    if (output.trim() === '')
      throw badDescription('is empty. It must print one when TOOLBOX_ACTION is describe');
    if (output.trimStart().startsWith('{')) throw badDescription(`is not valid JSON: ${messageOf(error)}`);
    throw badDescription('is neither JSON nor text with a "name:" line');
  }
}

function schemaOf({ args, ...fields }: z.infer<typeof Description>): JsonObject {
  if (args) return schemaFromArgs(args);
  if (fields.inputSchema) return fields.inputSchema;
  const other = fields.input_schema ?? fields.parameters ?? fields.input ?? {};
  return other.type === 'object' || isJsonObject(other.properties) ? other : schemaFromArgs(other);
}

/** Nothing is required, since real tools leave optional arguments unmarked. */
function schemaFromArgs(args: JsonObject): JsonObject {
  const properties = Object.entries(args).map(([key, value]): [string, JsonObject] => [
    key,
    propertyFrom(value),
  ]);
  return { type: 'object', properties: Object.fromEntries(properties), additionalProperties: false };
}

function propertyFrom(value: unknown): JsonObject {
  if (isJsonObject(value)) return value;
  const [first, second]: unknown[] = [value].flat();
  if (second !== undefined) return { type: first, description: second };
  return jsonType(first) ? { type: first } : { type: 'string', description: first };
}

function apiName(declared: string): string {
  const cleaned = declared
    .replace(/\s/g, '-')
    .replace(/[^\w-]/g, '')
    .replace(/-+/g, '-')
    .replace(/^-|-$/g, '');
  if (cleaned === '') throw badDescription('needs a name with ASCII letters or digits in it');

  const name = `tb__${cleaned}`;
  if (name.length <= MAX_NAME_LENGTH) return name;
  const digest = sha256(name).slice(0, 8);
  return `${name.slice(0, MAX_NAME_LENGTH - digest.length - 1)}-${digest}`;
}

function badDescription(fault: string): HoldfastError {
  return new HoldfastError('invalid_tool', `Its description ${fault}.`);
}
