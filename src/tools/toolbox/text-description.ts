import { stripVTControlCharacters } from 'node:util';
import type { JsonObject } from '../../protocol/json.js';

const TYPED = /^(string|boolean|bool|number|float|integer|int|array|object)(\?)?(?:\s+|$)(.*)/is;
const OPTIONAL = /^optional\b|\(optional\b/i;
// A parameter has a type or a description after its colon, never just these. So one tool can have both.
const SECONDS = /^(\d+(?:\.\d+)?)\s*(?:s|seconds?)?$/;
const BOOLEAN = /^(true|false)$/i;

/** Gives the fields that the JSON format would have, or nothing if no line names the tool. */
export function parseTextDescription(output: string): JsonObject | undefined {
  const fields: JsonObject = {};
  const description: string[] = [];
  const properties = new Map<string, JsonObject>();
  const required = new Set<string>();

  for (const [key, value] of pairsIn(output)) {
    if (key === 'name' && fields.name === undefined) fields.name = value;
    else if (key === 'description') description.push(value);
    else if (key === 'timeout' && SECONDS.test(value)) fields.timeout = Number.parseFloat(value);
    else if (key === 'idempotent' && BOOLEAN.test(value)) fields.idempotent = value.toLowerCase() === 'true';
    else {
      const [, type = 'string', mark, text = value] = TYPED.exec(value) ?? [];
      properties.set(key, text ? { type, description: text } : { type });
      if (!mark && !OPTIONAL.test(text)) required.add(key);
    }
  }
  if (fields.name === undefined) return undefined;

  const inputSchema = {
    type: 'object',
    properties: Object.fromEntries(properties),
    required: [...required],
    additionalProperties: false,
  };
  return { ...fields, description: description.join('\n'), inputSchema };
}

function* pairsIn(output: string): Generator<[string, string]> {
  for (const line of stripVTControlCharacters(output).split(/[\r\n]/)) {
    const colon = line.indexOf(':');
    const [key, value] = [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
    if (colon > 0 && key && value) yield [key, value];
  }
}
