import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';

/** Never waits on a pipe or reads a device, even one that has just taken a file's place. */
export function readRegular(
  path: string,
  { maxBytes, follow }: { maxBytes: number; follow: boolean },
): Buffer {
  const file = openSync(
    path,
    constants.O_RDONLY | constants.O_NONBLOCK | (follow ? 0 : constants.O_NOFOLLOW),
  );
  try {
    const stats = fstatSync(file);
    if (stats.isFile() && stats.size <= maxBytes) return readFileSync(file);
    throw new Error(`${path} is not a file of at most ${maxBytes} bytes.`);
  } finally {
    closeSync(file);
  }
}
