// The files that `--output-schema` and `--system-prompt` name.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { getNodeValue, type Node } from 'jsonc-parser';
import { decodeText } from '../base/encoding.js';
import { hasCode, HoldfastError, messageOf } from '../base/errors.js';
import { shorten } from '../base/text.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';
import { compileSchema } from '../runs/structured.js';
import { parseJsonc, type Source } from '../settings/jsonc.js';

const MAX_BYTES = 2 ** 20;

export function readSystemPrompt(file: string): Promise<string> {
  return readOptionFile('--system-prompt', file);
}

export async function readOutputSchema(file: string): Promise<JsonObject> {
  const flag = '--output-schema';
  const text = await readOptionFile(flag, file);
  const root = parseSchema({ file, text });
  // The parser's objects have no prototype, which not every reader of a schema expects.
  const schema: unknown = root && structuredClone(getNodeValue(root));
  if (!isJsonObject(schema))
    throw unusable(flag, file, 'it must hold one JSON Schema object, such as {"type": "object"}');
  await compileSchema(schema).catch((error: unknown) => {
    throw unusable(flag, file, shorten(messageOf(error), 500));
  });
  return schema;
}

/** A schema may be written as a settings file may, with comments and trailing commas. */
function parseSchema(source: Source): Node | undefined {
  try {
    return parseJsonc(source);
  } catch (error) {
    throw new HoldfastError(
      'invalid_input',
      messageOf(error).replaceAll('the settings', 'the output schema'),
    );
  }
}

/** A pipe will do, as in `<(command)`. */
async function readOptionFile(flag: string, file: string): Promise<string> {
  const bytes = await buffer(createReadStream(file, { end: MAX_BYTES })).catch((error: unknown) => {
    throw unusable(flag, file, whyUnreadable(error));
  });
  if (bytes.length > MAX_BYTES) throw unusable(flag, file, 'it is larger than 1 MiB');
  const text = decodeText(bytes)?.text;
  if (text === undefined || text.includes('\0'))
    throw unusable(flag, file, 'it is not text in UTF-8 or UTF-16; save it as UTF-8');
  if (!/\S/.test(text)) throw unusable(flag, file, 'it is empty');
  return text;
}

function whyUnreadable(error: unknown): string {
  if (hasCode(error, 'ENOENT', 'ENOTDIR', 'ENAMETOOLONG'))
    return "there is no such file; give a file's path, and not the text itself";
  if (hasCode(error, 'EISDIR')) return 'it is a folder';
  return hasCode(error, 'EACCES') ? 'this user may not read it' : messageOf(error);
}

function unusable(flag: string, place: string, cause: string): HoldfastError {
  return new HoldfastError('invalid_input', `${flag} cannot use ${place}: ${cause}.`);
}
