import { readNamedJson, unusableFile } from '../base/named-file.js';
import { plural, shorten } from '../base/text.js';
import { Recording } from '../export/replies.js';
import { moved, workspacesIn } from '../export/trace-paths.js';
import { SUMMARY_REQUEST } from '../model/compaction.js';
import { textOf, toolUsesOf } from '../model/messages.js';
import { explainIssues, nestsDeeperThan } from '../protocol/json.js';
import type { ScriptedReply, Script, ScriptedRequest } from './script.js';

const MAX_DEPTH = 100;

/** In the ids of calls and in summaries, so that later requests say which agent they are from. */
const AGENT_MARK = /replayed_(\d+)_/;
const COMPACTED = /^<latest>\nThe latest exchange|replayed_\d+_/m;

/** A script that gives the replies in a file from `holdfast export RUN --format replies`, whatever the tools return. */
export async function loadReplies(file: string): Promise<Script> {
  const named = { user: 'loadReplies', file, mebibytes: 128 };
  const value = await readNamedJson(named);
  if (nestsDeeperThan(value, MAX_DEPTH)) throw unusableFile(named, `it nests more than ${MAX_DEPTH} deep`);
  const recording = Recording.safeParse(value);
  if (!recording.success) {
    const advice = 'make one with `holdfast export RUN --format replies`';
    throw unusableFile(named, `it is no recording (${explainIssues(recording.error)}); ${advice}`);
  }
  const replayer = new Replayer(recording.data, file);
  return (request) => replayer.answer(request);
}

class Replayer {
  readonly #recording: Recording;
  readonly #file: string;
  /** By agent and workspace: the number of the reply after the latest that was given. */
  readonly #reached = new Map<string, number>();
  /** By agent and first message: how many replies a compaction replaced, which the request does not show. */
  readonly #replaced = new Map<string, number>();

  constructor(recording: Recording, file: string) {
    this.#recording = recording;
    this.#file = file;
  }

  answer(request: ScriptedRequest): ScriptedReply {
    const { messages } = request.body;
    const workspaces = workspacesIn(messages);
    const here = workspaces.at(-1);
    // A recorded path must not lead the replay into the folder that it was recorded in.
    if (!here) return refusal(`${this.#file} replays Holdfast runs, and this request names no workspace.`);
    const agent = this.#agentOf(request, workspaces);
    const replies = this.#recording.agents[agent]?.replies;
    if (!replies)
      return refusal(`${this.#file} has no agent whose prompt is "${shorten(request.prompt, 200)}".`);

    const player = `${agent} ${here}`;
    const reached = this.#reached.get(player);
    if (messages.at(-1)?.content.some((block) => block.type === 'text' && block.text === SUMMARY_REQUEST))
      return `This summary stands for replies that were given before (replayed_${agent}_${reached ?? 0}).`;

    const opening = textOf(messages[0]?.content.slice(1) ?? []);
    const before = COMPACTED.test(opening) ? (this.#replaced.get(`${agent} ${opening}`) ?? reached) : 0;
    if (before === undefined) return refusal(`This run was compacted before ${this.#file} began to replay.`);
    this.#replaced.set(`${agent} ${opening}`, before);

    const number = before + request.turn;
    const reply = replies[number];
    if (!reply) {
      const recorded = plural(replies.length, 'model call');
      return refusal(`The run goes on past the ${recorded} in ${this.#file}. Record it again.`);
    }
    this.#reached.set(player, number + 1);
    const content = moved(reply.content, [this.#recording.workspace], here).map((block, index) =>
      block.type === 'tool_use' ? { ...block, id: `toolu_replayed_${agent}_${number}_${index}` } : block,
    );
    return { ...reply, content };
  }

  /** An index into the recording's agents, or -1. */
  #agentOf({ body: { messages }, prompt, attempt }: ScriptedRequest, workspaces: string[]): number {
    const ids = messages.flatMap(({ content }) => toolUsesOf(content)).map(({ id }) => id);
    const marked = AGENT_MARK.exec(`${ids.at(-1)} ${textOf(messages[0]?.content.slice(1) ?? [])}`);
    if (marked) return Number(marked[1]);

    const { agents, workspace } = this.#recording;
    const asked = moved(prompt, workspaces, workspace);
    const alike = agents.flatMap((agent, index) => (agent.prompt === asked ? [index] : []));
    // Agents with one prompt begin with the very same request, so they are taken in turn.
    return alike[(attempt - 1) % alike.length] ?? -1;
  }
}

function refusal(message: string): ScriptedReply {
  return { error: { status: 400, message } };
}
