import { access, constants } from 'node:fs/promises';
import { HoldfastError } from '../../base/errors.js';
import { nestsDeeperThan, type JsonObject } from '../../protocol/json.js';
import { isTrusted } from '../../settings/trust/standing.js';
import { invalidArguments, propertiesOf } from '../arguments.js';
import type { Tool, ToolSource, ToolSpec } from '../tool.js';
import { declaredKeys, renameKeys, toDeclaredSchema } from './api-schema.js';
import { toolboxEnvironment } from './environment.js';
import { findForgery, toTextInput } from './text-input.js';
import { checkAgainst } from './validate.js';

type ToolboxSource = Extract<ToolSource, { type: 'toolbox' }>;

const MAX_NESTING = 64;

export function toolboxTool(
  spec: ToolSpec,
  { path, format, idempotent, timeoutMs, broughtBy }: ToolboxSource,
): Tool {
  return {
    spec,
    idempotent,

    validate(args) {
      const problem = findProblem(args, spec.inputSchema, format);
      return problem && invalidArguments(spec, problem);
    },

    async plan(args, { runId, workspace, env }) {
      await access(path, constants.X_OK).catch((cause: unknown) => {
        throw new HoldfastError(
          'invalid_tool',
          `${spec.name} did not run: ${path} is gone or not executable.`,
          {
            cause,
          },
        );
      });
      if (broughtBy && !(await isTrusted({ env, workspace: broughtBy }))) {
        throw new HoldfastError(
          'untrusted',
          `${spec.name} did not run: its workspace has changed since it was trusted, or trust was revoked. A person has to run \`holdfast trust\` in ${broughtBy}, then it can be called again.`,
        );
      }
      const input = renameKeys(args, declaredKeys(spec.inputSchema));
      return {
        type: 'process',
        argv: [path],
        cwd: workspace,
        env: { ...toolboxEnvironment(env, 'execute'), AMP_THREAD_ID: runId, AGENT_THREAD_ID: runId },
        stdin: format === 'json' ? `${JSON.stringify(input)}\n` : toTextInput(input),
        timeoutMs,
      };
    },
  };
}

function findProblem(
  args: JsonObject,
  apiSchema: JsonObject,
  format: ToolboxSource['format'],
): string | undefined {
  if (nestsDeeperThan(args, MAX_NESTING)) return `they nest more than ${MAX_NESTING} deep`;

  const names = declaredKeys(apiSchema);
  // Two spellings of one parameter would let the gate judge one value while the tool gets the other.
  for (const [name, declared] of names) {
    if (Object.hasOwn(args, declared)) return `"${declared}" is called ${name} here`;
  }
  const schema = toDeclaredSchema(apiSchema);
  const input = renameKeys(args, names);
  return (
    checkAgainst(schema, input) ?? (format === 'text' ? findForgery(input, propertiesOf(schema)) : undefined)
  );
}
