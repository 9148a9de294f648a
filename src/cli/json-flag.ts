import { HoldfastError, messageOf } from '../base/errors.js';
import { isJsonObject, nestsDeeperThan, type JsonObject } from '../protocol/json.js';

const MAX_NESTING = 1000;

/** A call's arguments. */
export function parseArgs(json: string): JsonObject {
  return parseObject('--args', json, `Give all of the call's arguments, as in --args '{"cmd":"npm test"}'.`);
}

export function parseObject(flag: string, json: string, advice: string): JsonObject {
  try {
    const value: unknown = JSON.parse(json);
    if (!isJsonObject(value)) throw new Error('it is another kind of value');
    if (nestsDeeperThan(value, MAX_NESTING)) throw new Error(`it nests more than ${MAX_NESTING} deep`);
    return value;
  } catch (error) {
    throw new HoldfastError('invalid_input', `${flag} is not a JSON object (${messageOf(error)}). ${advice}`);
  }
}
