// A workspace in the store: one value for each folder, and one blob for each file. What has not changed is shared.
import * as z from 'zod';
import { Hash } from '../protocol/checkpoint.js';

/** One step of a path, so that no tree can lead out of the folder that it is restored into. */
const Name = z.string().regex(/^(?!\.\.?$)[^/\0]+$/, 'expected the name of a file');
const Mode = z.int().min(0).max(0o777);

export const Entry = z.discriminatedUnion('type', [
  z.object({ type: z.literal('file'), name: Name, mode: Mode, size: z.int().nonnegative(), blob: Hash }),
  z.object({ type: z.literal('link'), name: Name, target: z.string() }),
  z.object({ type: z.literal('folder'), name: Name, mode: Mode, tree: Hash }),
]);
export type Entry = z.infer<typeof Entry>;

/** Sorted by name. */
export const Tree = z.array(Entry);
export type Tree = z.infer<typeof Tree>;
