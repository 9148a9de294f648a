// Apart, so that ajv is loaded only for a run that has a schema.
import { Ajv, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import type { JsonObject } from '../protocol/json.js';

const OPTIONS = { strict: false, allErrors: true, validateFormats: false, logger: false } as const;

export function compile({ $schema: dialect, $async: _async, ...schema }: JsonObject): ValidateFunction {
  const Compiler = /draft-0\d/.test(String(dialect)) ? Ajv : Ajv2020;
  try {
    return new Compiler(OPTIONS).compile(schema);
  } catch {
    // Many patterns that people write, such as `\-`, are valid only without the `u` flag.
    return new Compiler({ ...OPTIONS, unicodeRegExp: false }).compile(schema);
  }
}
