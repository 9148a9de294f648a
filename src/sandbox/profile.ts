// What a sandbox allows, as an execution keeps it. It says where each secret is found, and never holds one.
import * as z from 'zod';

export const Service = z.object({
  id: z.string(),
  required: z.boolean(),
  /** The worker's variables that may hold the secret, in the order to try them. No tool gets them. */
  variables: z.array(z.string()),
  file: z.object({ path: z.string(), jsonPath: z.string().optional(), first: z.boolean() }).optional(),
  /** The variables that a tool sees set to the placeholder. */
  placeholders: z.array(z.string()),
  /** The secret takes the place of `%s`. With a `username`, both do, as Basic authentication has them. */
  headers: z.array(
    z.object({ host: z.string(), name: z.string(), format: z.string(), username: z.string().optional() }),
  ),
});
export type Service = z.infer<typeof Service>;

export const Profile = z.object({
  allow: z.array(z.string()),
  deny: z.array(z.string()),
  variables: z.record(z.string(), z.string()),
  services: z.array(Service),
  kits: z.array(z.object({ name: z.string(), folder: z.string(), instructions: z.string() })),
});
export type Profile = z.infer<typeof Profile>;
