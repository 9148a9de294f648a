// A structured result is the final reply itself, checked here. That needs no API feature and no forced tool call.
import type { ValidateFunction } from 'ajv';
import { finishesWithin } from '../base/deadline.js';
import { messageOf } from '../base/errors.js';
import { shorten } from '../base/text.js';
import { nestsDeeperThan, type JsonObject } from '../protocol/json.js';

const MAX_DEPTH = 64;
const VALIDATE_WITHIN_MS = 2000;

const compiled = new WeakMap<JsonObject, ValidateFunction>();

export function schemaInstructions(schema: JsonObject): string {
  return `A program reads your final reply. It must be one JSON value that fits this JSON Schema, with no text around it:\n${JSON.stringify(schema)}`;
}

/** Throws if the schema is not one. */
export async function compileSchema(schema: JsonObject): Promise<ValidateFunction> {
  const validate = compiled.get(schema) ?? (await import('./validators.js')).compile(schema);
  compiled.set(schema, validate);
  return validate;
}

export async function readValue(
  text: string,
  schema: JsonObject,
): Promise<{ value: unknown } | { problem: string }> {
  let value: unknown;
  try {
    value = JSON.parse(withoutFence(text.trim()));
  } catch (error) {
    return { problem: `it is not JSON (${shorten(messageOf(error), 200)})` };
  }
  if (nestsDeeperThan(value, MAX_DEPTH)) return { problem: `it nests more than ${MAX_DEPTH} deep` };
  const validate = await compileSchema(schema);
  if (hasInexactNumber(value))
    return { problem: 'it has a number too large to be read exactly; write that as a string' };
  let valid = false;
  if (!finishesWithin(VALIDATE_WITHIN_MS, () => (valid = validate(value)))) {
    return {
      problem:
        'checking it took too long; a pattern in the schema may backtrack, or the schema may refer to itself',
    };
  }
  if (valid) return { value };
  const faults = (validate.errors ?? []).slice(0, 10).map(({ instancePath, message, params }) => {
    const extra = 'additionalProperty' in params ? ` (${String(params.additionalProperty)})` : '';
    return `${instancePath || 'the value'} ${message}${extra}`;
  });
  return { problem: shorten(faults.join('; '), 1000) };
}

function withoutFence(text: string): string {
  return text.startsWith('```') && text.endsWith('```') ? text.slice(3, -3).replace(/^json/i, '') : text;
}

function hasInexactNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === 'object' && value !== null && Object.values(value).some(hasInexactNumber);
}
