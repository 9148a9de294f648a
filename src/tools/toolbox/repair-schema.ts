import * as z from 'zod';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import { propertiesOf, requiredOf } from '../arguments.js';

/** Gives a keyword's value as JSON Schema 2020-12 wants it, or nothing to drop the keyword. */
type Repair = (value: unknown) => unknown;

const TYPES = byWord({
  'string str text': 'string',
  'boolean bool': 'boolean',
  'number float double': 'number',
  'integer int': 'integer',
  'array list': 'array',
  'object dict map': 'object',
  null: 'null',
});

const REPAIRS = byWord<Repair>({
  type: repairType,
  'items contains additionalProperties propertyNames not if then else': subschema,
  'unevaluatedItems unevaluatedProperties contentSchema': subschema,
  'allOf anyOf oneOf prefixItems': (value) =>
    Array.isArray(value) && value.length > 0 ? value.map((item) => subschema(item) ?? {}) : undefined,
  'properties patternProperties dependentSchemas $defs definitions': (value) =>
    isJsonObject(value) ? mapValues(value, (item) => subschema(item) ?? {}) : undefined,
  'title description pattern format $comment contentEncoding contentMediaType': keep(z.string()),
  'minimum maximum exclusiveMinimum exclusiveMaximum': keep(z.number()),
  'minLength maxLength minItems maxItems minContains maxContains minProperties maxProperties': keep(
    z.int().min(0),
  ),
  'uniqueItems deprecated readOnly writeOnly nullable': keep(z.boolean()),
  'enum examples': keep(z.array(z.unknown()).min(1)),
  'const default': (value) => value,
  multipleOf: keep(z.number().positive()),
  dependentRequired: keep(z.record(z.string(), z.array(z.string()))),
  $ref: keep(z.string().startsWith('#')),
});

/**
 * One invalid schema makes the API refuse the whole request. This mends common slips and older drafts' forms,
 * and drops each keyword that it cannot make valid.
 */
export function repairSchema(schema: JsonObject): JsonObject {
  const modern = Array.isArray(schema.items)
    ? { ...schema, prefixItems: schema.items, items: schema.additionalItems }
    : schema;
  const repaired = mapValues(modern, (value, keyword) => REPAIRS.get(keyword)?.(value));

  const marked = Object.entries(propertiesOf(schema))
    .filter(([, property]) => isJsonObject(property) && property.required === true)
    .map(([key]) => key);
  const required = [...new Set([...requiredOf(schema), ...marked])];
  return required.length > 0 ? { ...repaired, required } : repaired;
}

/** The JSON type that a tool's author meant by a word such as `bool` or `String?`. */
export function jsonType(word: unknown): string | undefined {
  if (typeof word !== 'string') return undefined;
  return word.endsWith('[]') ? 'array' : TYPES.get(word.toLowerCase().replace(/\?$/, ''));
}

function repairType(value: unknown): unknown {
  if (!Array.isArray(value)) return jsonType(value);
  const types = new Set(value.map(jsonType));
  return types.size === 0 || types.has(undefined) ? undefined : [...types];
}

function subschema(value: unknown): unknown {
  if (isJsonObject(value)) return repairSchema(value);
  if (typeof value === 'boolean') return value;
  const type = jsonType(value);
  return type && { type };
}

function keep(shape: z.ZodType): Repair {
  return (value) => shape.safeParse(value).data;
}

function mapValues(object: JsonObject, change: (value: unknown, key: string) => unknown): JsonObject {
  const entries = Object.entries(object).map(([key, value]): [string, unknown] => [key, change(value, key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function byWord<Value>(groups: Record<string, Value>): Map<string, Value> {
  return new Map(
    Object.entries(groups).flatMap(([words, value]) => words.split(' ').map((word) => [word, value])),
  );
}
