import { isJsonObject, type JsonObject } from '../../protocol/json.js';

/** All that a tool might take for the end of a line. Python's `splitlines` knows the most. */
// oxlint-disable-next-line no-control-regex
const LINE_BREAK = /[\n\v\f\r\x1c-\x1e\x85\u2028\u2029]/;

/** One `name: value` line each. Values go as they are, newlines included, which is what tools expect. */
export function toTextInput(args: JsonObject): string {
  return Object.entries(args)
    .flatMap(([key, value]) => flatten(key, value))
    .map(([key, value]) => `${key}: ${value}\n`)
    .join('');
}

/**
 * The format has no escapes, so a value could spell out a parameter that the gate never saw. Escaping would
 * corrupt honest values, so this finds the dishonest ones instead.
 */
export function findForgery(args: JsonObject, properties: JsonObject): string | undefined {
  for (const [parameter, value] of Object.entries(args)) {
    for (const [key, text] of flatten(parameter, value)) {
      // Shells drop a NUL, which would join a name that was split around it.
      if (`${key}${text}`.includes('\0')) return `${parameter}: must not contain a NUL character`;
      if (
        key !== parameter &&
        (LINE_BREAK.test(key) || /[:=]/.test(key) || namesParameter(key, properties))
      ) {
        return `${parameter}: the nested name ${JSON.stringify(key)} could be read as another parameter`;
      }
      for (const line of text.split(LINE_BREAK).slice(1)) {
        const label = /^([^:=]*)[:=]/.exec(line)?.[1]?.trim();
        if (label && (namesParameter(label, properties) || namesPart(label, properties))) {
          return `${parameter}: the line that starts with "${label}" would be read as a parameter, so reword it`;
        }
      }
    }
  }
  return undefined;
}

function namesParameter(label: string, properties: JsonObject): boolean {
  return Object.keys(properties).some((key) => key.toLowerCase() === label.trim().toLowerCase());
}

/** Whether `label` could be a flattened part of an array or object, as `files_0` is. */
function namesPart(label: string, properties: JsonObject): boolean {
  return Object.entries(properties).some(([key, property]) => {
    const nests = isJsonObject(property) && (property.type === 'array' || property.type === 'object');
    return nests && label.toLowerCase().startsWith(`${key.toLowerCase()}_`);
  });
}

function flatten(key: string, value: unknown): [string, string][] {
  if (value === null || value === undefined) return [];
  if (typeof value !== 'object') return [[key, typeof value === 'string' ? value : JSON.stringify(value)]];
  return Object.entries(value).flatMap(([child, nested]) => flatten(`${key}_${child}`, nested));
}
