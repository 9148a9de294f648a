// Compiles the source, and bundles the workflows so that no worker has to as it starts.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');

try {
  execFileSync(join(root, 'node_modules/.bin/tsc'), { cwd: root, stdio: 'inherit' });
} catch {
  process.exitCode = 1;
}

const { code } = await bundleWorkflowCode({
  workflowsPath: join(dist, 'workflows/index.js'),
  payloadConverterPath: join(dist, 'workflows/payloads.js'),
  logger: new DefaultLogger('WARN'),
});
// A worker may be starting from this folder right now.
writeFileSync(join(dist, 'workflow-bundle.draft'), code);
renameSync(join(dist, 'workflow-bundle.draft'), join(dist, 'workflow-bundle.js'));
if (existsSync(join(dist, 'src/cli/main.js'))) chmodSync(join(dist, 'src/cli/main.js'), 0o755);
