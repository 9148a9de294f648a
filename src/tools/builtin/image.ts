import type { FileHandle } from 'node:fs/promises';
import { imageSize } from 'image-size';
import { HoldfastError } from '../../base/errors.js';
import type { ToolResult } from '../tool.js';
import { isWhole, type ImageFormat } from './image-checks.js';

/** The API takes 5 MB of base64, and 8,000 pixels a side. */
const MAX_BYTES = 3_750_000;
const MAX_SIDE = 8000;

/** By content, since the API refuses an image whose stated type is wrong. */
export function imageFormat(head: Buffer): ImageFormat | undefined {
  const start = head.toString('latin1', 0, 12);
  if (start.startsWith('\x89PNG\r\n\x1a\n')) return 'png';
  if (start.startsWith('\xff\xd8\xff')) return 'jpeg';
  if (/^GIF8[79]a/.test(start) && head.includes(0)) return 'gif';
  if (start.startsWith('RIFF') && start.endsWith('WEBP')) return 'webp';
  return undefined;
}

/** An image stays in the transcript, so one that the API refuses would spoil every later request. */
export async function readImage(
  handle: FileHandle,
  { path, format }: { path: string; format: ImageFormat },
): Promise<ToolResult['content']> {
  const tooLarge = (limit: string): HoldfastError =>
    new HoldfastError(
      'too_large',
      `${path} is an image of over ${limit}. Make a smaller copy and read that.`,
    );

  if ((await handle.stat()).size > MAX_BYTES) throw tooLarge(`${MAX_BYTES / 1e6} MB`);
  const bytes = await handle.readFile();
  const { width, height } = measure(bytes);
  if (Math.max(width, height) > MAX_SIDE) throw tooLarge(`${MAX_SIDE} pixels a side`);
  if (!(width > 0 && height > 0 && (await isWhole(bytes, format)))) {
    throw new HoldfastError(
      'broken_image',
      `${path} is a damaged or incomplete ${format} image, and cannot be shown.`,
    );
  }
  return [
    { type: 'text', text: `${path} (${width} × ${height})` },
    {
      type: 'image',
      source: { type: 'base64', media_type: `image/${format}`, data: bytes.toString('base64') },
    },
  ];
}

function measure(bytes: Buffer): { width: number; height: number } {
  try {
    return imageSize(bytes);
  } catch {
    return { width: 0, height: 0 };
  }
}
