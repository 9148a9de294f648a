import { readNamedJson, unusableFile } from '../base/named-file.js';
import { shorten } from '../base/text.js';
import { Recording } from '../export/replies.js';
import { SUMMARY_REQUEST } from '../model/compaction.js';
import { explainIssues } from '../protocol/json.js';
import type { MessageReply, Reply, Script, ScriptedRequest } from './script.js';

/** A compaction starts the turns anew, so its summary says how many came before. */
const SUMMARY = /The recording goes on at reply (\d+)\./;

/** A script that gives the replies in a file from `holdfast export RUN --format replies`, whatever the tools return. */
export async function replay(file: string): Promise<Script> {
  const named = { user: 'replay', file, mebibytes: 128 };
  const parsed = Recording.safeParse(await readNamedJson(named));
  if (!parsed.success) throw unusableFile(named, `it is no recording (${explainIssues(parsed.error)})`);
  const { workspace, agents } = parsed.data;

  return (request) => {
    const opening = textsOf(request, 0).join('\n');
    // A recorded path must not lead the replay into the folder that it was recorded in.
    const here = /^Workspace: (.+)$/m.exec(opening)?.[1] ?? workspace;
    const agent = agents.find(({ prompt }) => prompt.replaceAll(workspace, () => here) === request.prompt);
    if (!agent) return refusal(`${file} has no agent whose prompt is "${shorten(request.prompt, 200)}".`);

    const turn = Number(SUMMARY.exec(opening)?.[1] ?? 0) + request.turn;
    // The request for a summary leaves out the latest reply.
    if (textsOf(request, -1).includes(SUMMARY_REQUEST)) return `The recording goes on at reply ${turn + 1}.`;
    const reply = agent.replies[turn];
    if (!reply) return refusal(`The run goes on past the ${agent.replies.length} replies in ${file}.`);
    return JSON.parse(JSON.stringify(reply), (_key, value: unknown) =>
      typeof value === 'string' ? value.replaceAll(workspace, () => here) : value,
    ) as MessageReply;
  };
}

function refusal(message: string): Reply {
  return { error: { status: 400, message } };
}

function textsOf({ body }: ScriptedRequest, message: number): string[] {
  return (
    body.messages.at(message)?.content.flatMap((block) => (block.type === 'text' ? [block.text] : [])) ?? []
  );
}
