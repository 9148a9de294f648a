import { HoldfastError } from '../../base/errors.js';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import { propertiesOf, requiredOf } from '../arguments.js';
import { repairSchema } from './repair-schema.js';

// The API refuses combinators at the top of a schema, and most punctuation in a parameter's name. What is
// changed for its sake is noted in the schema itself, which is all that a run keeps, so that it can be undone.
const CONSTRAINTS = 'argumentConstraints';
const DECLARED_KEY = 'x-declared-name';
const API_KEY = /^[\w.-]{1,64}$/;

export function toApiSchema(declared: JsonObject): JsonObject {
  const { allOf, anyOf, oneOf, ...schema } = repairSchema(declared);
  if (![schema.type ?? 'object'].flat().includes('object')) {
    throw new HoldfastError('invalid_tool', 'Its inputSchema must have the type "object".');
  }
  const combinators = Object.entries({ allOf, anyOf, oneOf }).filter(
    ([, branches]) => branches !== undefined,
  );
  if (combinators.length > 0) {
    schema.$defs = { ...definitionsOf(schema), [CONSTRAINTS]: Object.fromEntries(combinators) };
  }
  const branches = [allOf, anyOf, oneOf].flat().filter(isJsonObject);
  const properties = { ...propertiesOfAny(branches), ...propertiesOf(schema) };
  return withApiKeys({ ...schema, type: 'object', properties });
}

/** The schema that the tool meant, which its arguments must meet once `declaredKeys` has renamed them. */
export function toDeclaredSchema(schema: JsonObject): JsonObject {
  const restored = renameProperties(schema, declaredKeys(schema));
  return CONSTRAINTS in definitionsOf(schema)
    ? { ...restored, allOf: [{ $ref: `#/$defs/${CONSTRAINTS}` }] }
    : restored;
}

/** From the name that the model uses to the one that the tool declared, where they differ. */
export function declaredKeys(schema: JsonObject): Map<string, string> {
  const names = new Map<string, string>();
  for (const [key, property] of Object.entries(propertiesOf(schema))) {
    if (isJsonObject(property) && typeof property[DECLARED_KEY] === 'string')
      names.set(key, property[DECLARED_KEY]);
  }
  return names;
}

export function renameKeys(object: JsonObject, names: Map<string, string>): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [names.get(key) ?? key, value]));
}

function withApiKeys(schema: JsonObject): JsonObject {
  const properties = new Map(Object.entries(propertiesOf(schema)));
  const taken = new Set(properties.keys());
  const names = new Map<string, string>();
  for (const [key, property] of properties) {
    if (API_KEY.test(key)) continue;
    const stem = key.replace(/[^\w.-]+/g, '_').slice(0, 56) || '_';
    const name = taken.has(stem) ? `${stem}_${taken.size}` : stem;
    if (taken.has(name))
      throw new HoldfastError('invalid_tool', `Its parameter "${key}" needs a plainer name.`);
    taken.add(name);
    names.set(key, name);
    properties.set(key, { ...(isJsonObject(property) && property), [DECLARED_KEY]: key });
  }
  return renameProperties({ ...schema, properties: Object.fromEntries(properties) }, names);
}

function renameProperties(schema: JsonObject, names: Map<string, string>): JsonObject {
  const required = requiredOf(schema).map((key) => names.get(key) ?? key);
  return {
    ...schema,
    properties: renameKeys(propertiesOf(schema), names),
    ...(required.length > 0 && { required }),
  };
}

function propertiesOfAny(branches: JsonObject[]): JsonObject {
  const forms = new Map<string, unknown[]>();
  for (const [key, property] of branches.flatMap((branch) => Object.entries(propertiesOf(branch)))) {
    forms.set(key, [...(forms.get(key) ?? []), property]);
  }
  return Object.fromEntries([...forms].map(([key, anyOf]) => [key, anyOf.length > 1 ? { anyOf } : anyOf[0]]));
}

function definitionsOf(schema: JsonObject): JsonObject {
  return isJsonObject(schema.$defs) ? schema.$defs : {};
}
