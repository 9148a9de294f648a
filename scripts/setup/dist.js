import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { bundleCli, bundlePage, bundleWorkflows, CLI, licencesFor, shakeWorkflows } from './bundle.js';
import { DIST, progress, readJson, ROOT, SetupError, succeeds } from './step.js';

export const COMPILER = join(ROOT, 'node_modules/.bin/tsc');
const STAMP = join(DIST, '.stamp');

/** Holds a folder of the CLI's parts for each build. A command that is running may yet load a part of its own build. */
const PARTS = 'cli';
const EARLIER_BUILDS_KEPT = 20;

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
  const { compiled, modules } = compile();
  // The compiler's entry to the CLI gives way to the bundled one.
  const library = modules.filter(([file]) => file !== CLI);
  const cli = await bundleCli(partsOf(sources));
  const shaken = await shakeWorkflows();
  const page = await bundlePage();
  const outputs = new Map([...library, shaken, ...page, ...cli]);
  for (const [file, content] of outputs) publish(file, content);
  if (!compiled) throw new SetupError('The build failed. Mend the errors above, and try again.');

  const workflows = await bundleWorkflows(shaken[0]);
  const licences = licencesFor([workflows, ...[...cli, ...page].map(([, code]) => code)]);
  const last = { 'workflow-bundle.js': workflows, 'third-party-licences.txt': licences };
  for (const [file, content] of Object.entries(last)) publish(file, content);
  remove(filesOf(sources).filter((file) => !outputs.has(file) && !(file in last)));
  dropEarlierBuilds({ keep: EARLIER_BUILDS_KEPT, sources });
  fs.writeFileSync(STAMP, stampFor(sources));
}

export function dropEarlierBuilds({ keep = 0, sources = sourceDigest() } = {}) {
  const earlier = fs
    .readdirSync(join(DIST, PARTS))
    .map((name) => join(DIST, PARTS, name))
    .filter((folder) => folder !== join(DIST, partsOf(sources)))
    .sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
  for (const folder of earlier.slice(keep)) fs.rmSync(folder, { recursive: true });
}

function compile() {
  const draft = fs.mkdtempSync(join(tmpdir(), 'holdfast-build-'));
  try {
    const compiled = succeeds(COMPILER, ['--outDir', draft]);
    return { compiled, modules: filesIn(draft).map((file) => [file, fs.readFileSync(join(draft, file))]) };
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

function partsOf(sources) {
  return `${PARTS}/${sources.slice(0, 12)}`;
}

/** All of dist but what earlier builds left of the CLI. */
function filesOf(sources) {
  return filesIn(DIST).filter((file) => !file.startsWith(`${PARTS}/`) || dirname(file) === partsOf(sources));
}

function publish(file, content) {
  const path = join(DIST, file);
  if (fs.existsSync(path) && fs.readFileSync(path).equals(Buffer.from(content))) return;
  fs.mkdirSync(dirname(path), { recursive: true });
  const isProgram = Object.values(readJson('package.json').bin).includes(join('dist', file));
  fs.writeFileSync(`${path}.draft`, content, { mode: isProgram ? 0o755 : 0o644 });
  fs.renameSync(`${path}.draft`, path);
}

function remove(files) {
  for (const file of files) {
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
  return `${sources} ${digest(DIST, filesOf(sources))}\n`;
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
