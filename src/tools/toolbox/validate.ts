import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js';
import { LRUCache } from 'lru-cache';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import { propertiesOf, requiredOf } from '../arguments.js';

const validators = new LRUCache<string, ValidateFunction>({ max: 500 });

/** What is wrong with the arguments, if anything. A schema is compiled when it is first needed. */
export function checkAgainst(schema: JsonObject, args: JsonObject): string | undefined {
  const key = JSON.stringify(schema);
  const check = (validate: ValidateFunction): string | undefined => {
    validators.set(key, validate);
    return validate(args) ? undefined : validate.errors?.slice(0, 5).map(explain).join('; ');
  };
  try {
    return check(validators.get(key) ?? compile(schema));
  } catch {
    // A pattern or a reference that is broken, or that refers to itself for ever.
    return check(compile(outline(schema)));
  }
}

/** Only the parameters' names and types, which always compile. */
function outline(schema: JsonObject): JsonObject {
  const types = Object.entries(propertiesOf(schema)).map(([key, property]): [string, JsonObject] => [
    key,
    isJsonObject(property) && property.type ? { type: property.type } : {},
  ]);
  return {
    properties: Object.fromEntries(types),
    required: requiredOf(schema),
    additionalProperties: schema.additionalProperties !== false,
  };
}

/** An Ajv instance holds on to all that it compiles, so each schema gets its own. */
function compile(schema: JsonObject): ValidateFunction {
  const ajv = new Ajv2020({
    strict: false,
    meta: false,
    validateSchema: false,
    validateFormats: false,
    ownProperties: true,
    logger: false,
  });
  return ajv.compile(schema);
}

function explain({ instancePath, message = 'is not valid', params }: ErrorObject): string {
  const field = instancePath.slice(1).replaceAll('/', '.');
  const detail: unknown = params.additionalProperty ?? params.allowedValues;
  return `${field && `${field}: `}${message}${detail === undefined ? '' : ` (${JSON.stringify(detail)})`}`;
}
