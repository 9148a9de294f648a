import { shorten } from '../base/text.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';
import type { ToolSpec } from './tool.js';

export function propertiesOf(schema: JsonObject): JsonObject {
  return isJsonObject(schema.properties) ? schema.properties : {};
}

export function requiredOf(schema: JsonObject): string[] {
  return Array.isArray(schema.required) ? schema.required.filter((key) => typeof key === 'string') : [];
}

/** Tells the model what was wrong and what the tool takes, so that its next try is right. */
export function invalidArguments({ name, inputSchema }: ToolSpec, problem: string): string {
  const required = new Set(requiredOf(inputSchema));
  const keys = Object.keys(propertiesOf(inputSchema)).map((key) => (required.has(key) ? key : `${key}?`));
  const takes = keys.length > 0 ? `{ ${keys.join(', ')} }` : 'no arguments';
  return `Invalid arguments: ${shorten(problem, 1000)}. ${name} takes ${takes}.`;
}
