// The files that `--output-schema`, `--system-prompt` and `--from-snapshot` name.
import { getNodeValue, type Node } from 'jsonc-parser';
import { HoldfastError, messageOf } from '../base/errors.js';
import { readNamedJson, readNamedText, unusableFile } from '../base/named-file.js';
import { shorten } from '../base/text.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';
import { compileSchema } from '../runs/structured.js';
import { parseJsonc, type Source } from '../settings/jsonc.js';
import type { Snapshot } from '../snapshot/format.js';

export function readSystemPrompt(file: string): Promise<string> {
  return readNamedText({ user: '--system-prompt', file, mebibytes: 1 });
}

export async function readOutputSchema(file: string): Promise<JsonObject> {
  const named = { user: '--output-schema', file, mebibytes: 1 };
  const root = parseSchema({ file, text: await readNamedText(named) });
  // The parser's objects have no prototype, which not every reader of a schema expects.
  const schema: unknown = root && structuredClone(getNodeValue(root));
  if (!isJsonObject(schema))
    throw unusableFile(named, 'it must hold one JSON Schema object, such as {"type": "object"}');
  await compileSchema(schema).catch((error: unknown) => {
    throw unusableFile(named, shorten(messageOf(error), 500));
  });
  return schema;
}

export async function readSnapshot(file: string): Promise<Snapshot> {
  const { seal, unseal } = await import('../snapshot/format.js');
  return seal(unseal(await readNamedJson({ user: '--from-snapshot', file, mebibytes: 128 })), {});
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
