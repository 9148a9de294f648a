// Whatever a server answers becomes content that the API accepts, since it stays in the transcript.
import { imageSize } from 'image-size';
import * as z from 'zod';
import { shorten } from '../../base/text.js';
import { isJsonObject, type JsonObject, nestsDeeperThan } from '../../protocol/json.js';
import { isWhole } from '../builtin/image-checks.js';
import { imageFormat } from '../builtin/image.js';
import type { ToolResult } from '../tool.js';

/** What the API takes of one image, here for all the images of a result together. */
const MAX_IMAGE_BYTES = 3_750_000;
const MAX_IMAGE_SIDE = 8000;
const MAX_IMAGES = 10;
const MAX_NESTING = 200;

type Part = Exclude<ToolResult['content'], string>[number];

const Block = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('image'), data: z.string() }),
  z.object({
    type: z.literal('resource'),
    resource: z.object({ uri: z.string(), text: z.string().optional(), blob: z.string().default('') }),
  }),
  z.object({ type: z.literal('resource_link'), uri: z.string(), description: z.string().nullish() }),
]);

export async function toToolResult(result: JsonObject): Promise<ToolResult> {
  const isError = result.isError === true;
  const blocks: unknown[] = [result.content ?? []].flat();
  // Servers that give text as well are meant to say the same in it.
  const hasText = blocks.some((block) => isJsonObject(block) && block.type === 'text' && block.text);
  const structured = hasText ? undefined : (result.structuredContent ?? undefined);

  const room = { images: MAX_IMAGES, bytes: MAX_IMAGE_BYTES };
  const parts: Part[] = [];
  for (const piece of [
    ...blocks.flatMap(piecesOf),
    ...(structured === undefined ? [] : [asJson(structured)]),
  ]) {
    if (typeof piece === 'string') parts.push(text(piece));
    // The API takes only text in an error.
    else parts.push(isError ? leftOut('the call failed') : await image(piece, room));
  }
  const kept = parts.filter((part) => part.type !== 'text' || /\S/.test(part.text));
  const allText = kept.every((part) => part.type === 'text');
  return { content: allText ? kept.map((part) => part.text).join('\n') : kept, isError };
}

/** Text, and the bytes of what may be an image. */
function piecesOf(given: unknown): (string | Buffer)[] {
  if (typeof given === 'string') return [given];
  const { data: block } = Block.safeParse(given);
  if (!block) {
    const type = isJsonObject(given) && typeof given.type === 'string' ? shorten(given.type, 40) : 'unknown';
    return [`[Content of the type "${type}" cannot be shown.]`];
  }
  switch (block.type) {
    case 'text':
      return [block.text];
    case 'image':
      return [Buffer.from(block.data, 'base64')];
    case 'resource_link':
      return [`[Link to the resource ${block.uri}] ${block.description ?? ''}`.trim()];
    case 'resource': {
      const { uri, text: body, blob } = block.resource;
      const bytes = Buffer.from(blob, 'base64');
      const binary = imageFormat(bytes) ? bytes : `[${bytes.length} bytes of binary data cannot be shown.]`;
      return [`[Resource ${uri}]`, body ?? binary];
    }
  }
}

function asJson(value: unknown): string {
  return nestsDeeperThan(value, MAX_NESTING) ? '[The result nests too deep to show.]' : JSON.stringify(value);
}

/** Takes what it uses out of `room`. */
async function image(bytes: Buffer, room: { images: number; bytes: number }): Promise<Part> {
  const format = imageFormat(bytes);
  if (!format) return leftOut('it is not PNG, JPEG, GIF or WebP');
  if (room.images === 0 || bytes.length > room.bytes)
    return leftOut(`a result may have ${MAX_IMAGES} images, of ${MAX_IMAGE_BYTES / 1e6} MB in all`);
  const sides = sidesOf(bytes);
  if (Math.max(...sides) > MAX_IMAGE_SIDE) return leftOut(`it is over ${MAX_IMAGE_SIDE} pixels a side`);
  if (!(Math.min(...sides) > 0 && (await isWhole(bytes, format)))) return leftOut('it is damaged');
  room.images--;
  room.bytes -= bytes.length;
  return {
    type: 'image',
    source: { type: 'base64', media_type: `image/${format}`, data: bytes.toString('base64') },
  };
}

function sidesOf(bytes: Buffer): number[] {
  try {
    const { width, height } = imageSize(bytes);
    return [width, height];
  } catch {
    return [0];
  }
}

function leftOut(why: string): Part {
  return text(`[An image is left out: ${why}.]`);
}

function text(words: string): Part {
  return { type: 'text', text: words };
}
