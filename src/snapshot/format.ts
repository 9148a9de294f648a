// A snapshot holds state and no behaviour: no system prompt, tool, model, rule, approval or option. So the worst
// that a stranger's can do is to say things to the model, and to propose calls that the gate still decides.
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import { sha256 } from '../base/hash.js';
import { shorten } from '../base/text.js';
import { Message } from '../model/messages.js';
import { AppData, Checkpoint, Hash } from '../protocol/checkpoint.js';
import { canonicalJson, explainIssues, isJsonObject, JsonObject, nestsDeeperThan } from '../protocol/json.js';
import { faultIn } from './transcript.js';

const VERSION = 1;

/** Above all that a run stores: a call's arguments nest 64 deep at most. */
const MAX_DEPTH = 100;

export interface Snapshot {
  type: 'agent';
  /** Opaque. Its checksum covers all of it. */
  state: JsonObject;
  /** Yours. Holdfast does not read it. */
  metadata: JsonObject;
}

const State = z.strictObject({
  messages: z.array(Message).min(1),
  prompt: z.string(),
  workspace: z.string().min(1).max(4096),
  cycle_index: z.int().nonnegative(),
  app_data: AppData,
  tool_state: JsonObject,
  reply: Checkpoint.shape.reply,
  prefix_digest: Hash,
});
export type State = z.infer<typeof State>;

export function seal(state: State, metadata: JsonObject): Snapshot {
  const plain = JsonObject.parse(JSON.parse(JSON.stringify(state)));
  return { type: 'agent', state: { version: VERSION, checksum: checksumOf(plain), ...plain }, metadata };
}

/** Throws `invalid_snapshot`, with the cause. */
export function unseal(snapshot: unknown): State {
  if (!isJsonObject(snapshot) || !isJsonObject(snapshot.state))
    throw refusal('it is not an object with "type", "state" and "metadata"');
  if (snapshot.type !== 'agent') throw refusal(`its type is ${quoted(snapshot.type)}, and not "agent"`);
  if (nestsDeeperThan(snapshot.state, MAX_DEPTH))
    throw refusal(`its state nests more than ${MAX_DEPTH} deep`);

  const { version, checksum, ...rest } = snapshot.state;
  if (version !== VERSION) {
    throw refusal(
      `its state has version ${quoted(version)}, and this Holdfast reads version ${VERSION}`,
      'Load it with the Holdfast that saved it, or a newer one.',
    );
  }
  const state = State.safeParse(rest);
  if (!state.success) throw refusal(`its state is damaged (${explainIssues(state.error)})`);
  const fault = faultIn(state.data.messages);
  if (fault) throw refusal(`its conversation is damaged (${fault})`);
  if (checksum !== checksumOf(rest))
    throw refusal('its state has changed since it was saved (the checksum differs)');
  return state.data;
}

/** Whatever the order of keys, which JSON tools and databases do not keep. It shows damage, and is no signature. */
function checksumOf(state: JsonObject): string {
  return sha256(canonicalJson(state));
}

function quoted(value: unknown): string {
  return typeof value === 'object' && value !== null
    ? 'an object'
    : shorten(JSON.stringify(value) ?? 'missing', 50);
}

function refusal(cause: string, nextStep = 'Save it again with `holdfast snapshot`.'): HoldfastError {
  return new HoldfastError('invalid_snapshot', `The snapshot cannot be loaded: ${cause}. ${nextStep}`);
}
