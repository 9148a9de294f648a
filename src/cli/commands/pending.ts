import type { Environment } from '../../base/home.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { requestWithCommands } from '../format.js';
import { print, printJson, styleOf, tell } from '../output.js';

export async function pending({ json }: JsonFlag, env: Environment): Promise<void> {
  const requests = await (await connect(env)).pending();
  if (json) return printJson(requests);
  if (requests.length === 0) return tell('No call waits for an answer.');
  const style = styleOf(env);
  print(
    requests.map((request) => requestWithCommands(request.runId, request, style).join('\n')).join('\n\n'),
  );
}
