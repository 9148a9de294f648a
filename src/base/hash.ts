import { createHash } from 'node:crypto';

export function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

/** The name under which the store keeps a value. */
export function hashOf(value: unknown): string {
  return sha256(JSON.stringify(value));
}

/** A name for any text that is safe as a file name, also where case is ignored, and differs whenever the text does. */
export function slug(text: string): string {
  if (/^[a-z0-9][a-z0-9_.-]{0,79}$/.test(text)) return text;
  const readable = text.toLowerCase().replace(/[^a-z0-9]+/g, '_');
  return `${readable.slice(0, 40)}~${sha256(text).slice(0, 24)}`;
}
