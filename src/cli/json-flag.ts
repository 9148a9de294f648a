import { HoldfastError, messageOf } from '../base/errors.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';

export function parseObject(flag: string, json: string, advice: string): JsonObject {
  try {
    const value: unknown = JSON.parse(json);
    if (!isJsonObject(value)) throw new Error('it is another kind of value');
    return value;
  } catch (error) {
    throw new HoldfastError('invalid_input', `${flag} is not a JSON object (${messageOf(error)}). ${advice}`);
  }
}
