// From `--key value` words to a call's arguments.
import { HoldfastError } from '../../base/errors.js';
import { isJsonObject, nestsDeeperThan, type JsonObject } from '../../protocol/json.js';
import { propertiesOf } from '../../tools/arguments.js';

export const MAX_NESTING = 64;

/** The values given for each key. One that had none is `undefined`. */
export type Typed = Map<string, (string | undefined)[]>;

export function readWords(words: readonly string[]): Typed {
  const typed: Typed = new Map();
  const ahead = words.toReversed();
  for (let word = ahead.pop(); word !== undefined; word = ahead.pop()) {
    const [, key, joined] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (key === undefined)
      throw invalid(
        `"${word}" has no name. Give each argument as --key value, and quote a value that has spaces.`,
      );
    const value = joined ?? (ahead.at(-1)?.startsWith('--') ? undefined : ahead.pop());
    typed.set(key, [...(typed.get(key) ?? []), value]);
  }
  return typed;
}

/** Text that does not fit its type stays text, so that the tool's own validation says what is wrong. */
export function toArguments(typed: Typed, schema: JsonObject): JsonObject {
  const properties = propertiesOf(schema);
  return Object.fromEntries([...typed].map(([key, values]) => [key, valueOf(key, values, properties[key])]));
}

export function typesOf(property: unknown): string[] {
  if (!isJsonObject(property)) return [];
  const branches = [property.anyOf, property.oneOf].flat().flatMap(typesOf);
  const choices = Array.isArray(property.enum) ? property.enum.map((choice) => typeof choice) : [];
  const types = [property.type ?? [...branches, ...choices]].flat();
  return [...new Set(types.filter((type) => typeof type === 'string'))];
}

export function single(key: string, values: (string | undefined)[]): string {
  if (values.length > 1) throw invalid(`--${key} is given more than once, and takes one value.`);
  if (values[0] === undefined)
    throw invalid(`--${key} needs a value. If it starts with --, write --${key}=VALUE.`);
  return values[0];
}

function valueOf(key: string, values: (string | undefined)[], property: unknown): unknown {
  const types = typesOf(property);
  const [first] = values;
  if (values.length === 1 && first === undefined && (types.length === 0 || types.includes('boolean')))
    return true;
  if (!isJsonObject(property) || !types.includes('array')) return convert(single(key, values), types);

  const whole = values.length === 1 ? parsed(single(key, values)) : undefined;
  return Array.isArray(whole)
    ? whole
    : values.map((value) => convert(single(key, [value]), typesOf(property.items)));
}

function convert(text: string, types: string[]): unknown {
  if (types.includes('string')) return text;
  const isNumeric = types.includes('number') || types.includes('integer');
  return isNumeric && /^[+-]?\d*\.?\d+$/.test(text) ? Number(text) : parsed(text);
}

function parsed(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return text;
  }
  if (nestsDeeperThan(value, MAX_NESTING)) throw invalid(`A value is nested more than ${MAX_NESTING} deep.`);
  return value;
}

function invalid(message: string): HoldfastError {
  return new HoldfastError('invalid_input', message);
}
