// Programs are written against these names. Add to a list when you add an export, and never take one away.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/world.js';

const EXPORTS = {
  '.': `AnswerReceipt Approval Checkpoint CheckpointSummary ClientOptions Decision DecisionRecord DefinedTool
    EventOptions ExportFormat ForkOptions GcOptions GcReport HoldfastClient HoldfastError HoldfastWorker Message
    PendingRequest PermissionOptions Rejection ResumeOptions RunDetails RunEvent RunHandle RunInput RunOptions RunResult
    RunState RunStatus SentMessage Snapshot StartOptions StopReason ToolContext ToolDefinition Usage WorkerOptions
    createClient createWorker defineTool evaluatePermissions`,
  './workflows':
    'agentRun approveSignal pauseSignal rejectSignal resumeSignal sendSignal statusQuery subagentRun',
  './testing': `BaselineOptions Script ScriptedModel ScriptedModelOptions ScriptedReply ScriptedRequest assertBaseline
    loadReplies startScriptedModel`,
};

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const entries = JSON.parse(read('package.json')).exports;

test('the package has these entries', () => {
  expect(Object.keys(entries)).toEqual([...Object.keys(EXPORTS), './package.json']);
});

test.each(Object.entries(EXPORTS))(
  '%s exports these values and types, and the docs name each',
  (entry, list) => {
    const declarations = read(entries[entry].replace(/js$/, 'd.ts'));
    const statements = [...declarations.matchAll(/^export (?:type )?(?:\{([^}]*)\}|.*)/gm)];
    const found = statements.flatMap(
      ([whole, names = whole]) => names.replace(/\btype /g, '').match(/\w+/g) ?? [],
    );
    const names = list.split(/\s+/);
    expect(found.sort()).toEqual(names);
    expect(names.filter((name) => !read('docs/api.md').includes(`\`${name}\``))).toEqual([]);
  },
);
