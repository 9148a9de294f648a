import { crc32, createInflate } from 'node:zlib';

export type ImageFormat = 'png' | 'jpeg' | 'gif' | 'webp';

const CHECKS = { png: isWholePng, jpeg: isWholeJpeg, gif: isWholeGif, webp: isWholeWebp };

/** Walks the file's structure to its end. Only PNG has checksums, so damaged pixels can pass in the others. */
export async function isWhole(bytes: Buffer, format: ImageFormat): Promise<boolean> {
  try {
    return await CHECKS[format](bytes);
  } catch {
    // A read past the end, or pixels that do not inflate.
    return false;
  }
}

async function isWholePng(bytes: Buffer): Promise<boolean> {
  const pixels: Buffer[] = [];
  for (let at = 8, type = ''; type !== 'IEND';) {
    const end = at + 8 + bytes.readUInt32BE(at);
    if (crc32(bytes.subarray(at + 4, end)) !== bytes.readUInt32BE(end)) return false;
    type = bytes.toString('latin1', at + 4, at + 8);
    if (type === 'IDAT') pixels.push(bytes.subarray(at + 8, end));
    at = end + 4;
  }

  const channelsByColourType = [1, NaN, 3, 1, 2, NaN, 4];
  const bitsPerPixel = bytes.readUInt8(24) * (channelsByColourType[bytes.readUInt8(25)] ?? NaN);
  const needed = bytes.readUInt32BE(20) * (1 + Math.ceil((bytes.readUInt32BE(16) * bitsPerPixel) / 8));
  let inflated = 0;
  const chunks: AsyncIterable<Buffer> = createInflate().end(Buffer.concat(pixels));
  for await (const chunk of chunks) {
    inflated += chunk.length;
    if (inflated >= needed) return true;
  }
  return false;
}

function isWholeJpeg(bytes: Buffer): boolean {
  const startOfScan = 0xda;
  let at = 2;
  // Segments are skipped by length, because one may hold a thumbnail with an end marker of its own.
  while (bytes.readUInt8(at + 1) !== startOfScan) {
    if (bytes[at] !== 0xff) return false;
    at += bytes[at + 1] === 0xff ? 1 : 2 + bytes.readUInt16BE(at + 2);
  }
  return bytes.includes(Buffer.from([0xff, 0xd9]), at);
}

function isWholeGif(bytes: Buffer): boolean {
  const [extension, frame, trailer] = [0x21, 0x2c, 0x3b];
  const paletteSize = (flags: number): number => (flags & 0x80 ? 3 << ((flags & 7) + 1) : 0);
  let frames = 0;
  for (let at = 13 + paletteSize(bytes.readUInt8(10)); bytes.readUInt8(at) !== trailer; at++) {
    if (bytes[at] === extension) {
      at += 2;
    } else if (bytes[at] === frame) {
      at += 11 + paletteSize(bytes.readUInt8(at + 9));
      frames++;
    } else {
      return false;
    }
    while (bytes.readUInt8(at) > 0) at += bytes.readUInt8(at) + 1;
  }
  return frames > 0;
}

function isWholeWebp(bytes: Buffer): boolean {
  const end = 8 + bytes.readUInt32LE(4);
  let hasPixels = false;
  let at = 12;
  while (at < end) {
    hasPixels ||= ['VP8 ', 'VP8L', 'ANMF'].includes(bytes.toString('latin1', at, at + 4));
    const size = bytes.readUInt32LE(at + 4);
    at += 8 + size + (size % 2);
  }
  return hasPixels && at === end && end <= bytes.length;
}
