import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DIST, progress, readJson, ROOT, SetupError, succeeds } from './step.js';

export const COMPILER = join(ROOT, 'node_modules/.bin/tsc');
const STAMP = join(DIST, '.stamp');
const BUNDLE = 'workflow-bundle.js';

/** Whether dist is what the last good build left, and that build read today's sources. */
function isBuilt() {
  return fs.existsSync(STAMP) && fs.readFileSync(STAMP, 'utf8') === stampFor(sourceDigest());
}

/** A worker may be running or starting from dist, so it is never emptied, and each file is replaced whole. */
export async function ensureBuilt() {
  if (isBuilt()) return;
  if (!fs.existsSync(COMPILER)) throw new SetupError('The compiler is not installed. Run `npm ci` first.');
  progress('Building');
  // Taken first, so that an edit made during this build causes another.
  const sources = sourceDigest();
  const draft = fs.mkdtempSync(join(tmpdir(), 'holdfast-build-'));
  try {
    const compiled = succeeds(COMPILER, ['--outDir', draft]);
    const outputs = filesIn(draft);
    for (const file of outputs) publish(file, fs.readFileSync(join(draft, file)));
    if (!compiled) throw new SetupError('The build failed. Mend the errors above, and try again.');
    keepOnly(new Set([...outputs, BUNDLE]));
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  publish(BUNDLE, Buffer.from(await bundleWorkflows()));
  fs.writeFileSync(STAMP, stampFor(sources));
}

/** Done here so that no worker has to as it starts. */
async function bundleWorkflows() {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(DIST, 'workflows/index.js'),
    workflowInterceptorModules: [join(DIST, 'workflows/interceptors.js')],
    payloadConverterPath: join(DIST, 'workflows/payloads.js'),
    logger: new DefaultLogger('WARN'),
  });
  return code;
}

function publish(file, content) {
  const path = join(DIST, file);
  if (fs.existsSync(path) && fs.readFileSync(path).equals(content)) return;
  fs.mkdirSync(dirname(path), { recursive: true });
  const isProgram = Object.values(readJson('package.json').bin).includes(join('dist', file));
  fs.writeFileSync(`${path}.draft`, content, { mode: isProgram ? 0o755 : 0o644 });
  fs.renameSync(`${path}.draft`, path);
}

function keepOnly(wanted) {
  for (const file of filesIn(DIST).filter((file) => !wanted.has(file))) {
    fs.rmSync(join(DIST, file));
    let folder = dirname(join(DIST, file));
    for (; fs.readdirSync(folder).length === 0; folder = dirname(folder)) fs.rmdirSync(folder);
  }
}

function sourceDigest() {
  const folders = [...readJson('tsconfig.json').include, 'scripts/setup'];
  const sources = folders.flatMap((folder) => filesIn(ROOT, folder));
  return digest(ROOT, ['package.json', 'package-lock.json', 'tsconfig.json', ...sources]);
}

function stampFor(sources) {
  return `${sources} ${digest(DIST, filesIn(DIST))}\n`;
}

function digest(base, files) {
  const hash = createHash('sha256');
  for (const file of files.filter((file) => fs.existsSync(join(base, file))).sort()) {
    hash.update(`\0${file}\0`).update(fs.readFileSync(join(base, file)));
  }
  return hash.digest('hex');
}

/** Paths from `base`. Hidden names are left out: the stamp, the lock, an editor's swap file. */
function filesIn(base, folder = '.') {
  return fs
    .readdirSync(join(base, folder), { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.'))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(base, path) : [path];
    });
}
