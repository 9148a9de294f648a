/** All of stdin, or undefined as soon as it passes `maxBytes`. */
export async function readStdin(maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((size += chunk.length) > maxBytes) return undefined;
  }
  return Buffer.concat(chunks);
}
