import { HoldfastError, messageOf } from '../base/errors.js';
import { isJsonObject, nestsDeeperThan, type JsonObject } from '../protocol/json.js';

const MAX_NESTING = 1000;

/** A call's arguments. */
export function parseArgs(json: string, maxNesting?: number): JsonObject {
  const advice = `Give all of the call's arguments, as in --args '{"cmd":"npm test"}'.`;
  return parseObject('--args', json, { advice, maxNesting });
}

export function parseObject(
  flag: string,
  json: string,
  { advice, maxNesting = MAX_NESTING }: { advice: string; maxNesting?: number },
): JsonObject {
  try {
    const value: unknown = JSON.parse(json);
    if (!isJsonObject(value)) throw new Error('it is another kind of value');
    if (nestsDeeperThan(value, maxNesting)) throw new Error(`it nests more than ${maxNesting} deep`);
    return value;
  } catch (error) {
    throw new HoldfastError('invalid_input', `${flag} is not a JSON object (${messageOf(error)}). ${advice}`);
  }
}
