// Node spends longer finding and linking our dependencies' many files than running them, so the build joins them.
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { DIST, ROOT, SetupError } from './step.js';

export const CLI = 'src/cli/main.js';

const LEFT_OUT = [
  // These find programs, native code and threads by their own paths.
  '@temporalio/*',
  '@vscode/ripgrep',
  // Few commands load these, and they would double the build's time.
  'pg',
  'hono',
  '@hono/*',
  '@opentelemetry/*',
  // It would keep all of zod in the part that every command loads.
  '@modelcontextprotocol/client',
];

/** For the CommonJS packages, which `require` Node's modules. */
const DEFINE_REQUIRE = `import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);`;

/** The CLI's files by their paths in dist, its entry last. Each lazy import has its own, in `folder`. */
export async function bundleCli(folder) {
  const files = await esbuild({
    entryPoints: { [CLI.replace(/\.js$/, '')]: CLI.replace(/\.js$/, '.ts') },
    splitting: true,
    chunkNames: `${folder}/[name]-[hash]`,
    external: LEFT_OUT,
    banner: { js: DEFINE_REQUIRE },
  });
  return files.sort(([a], [b]) => (a === CLI) - (b === CLI));
}

/** Our workflows with only what they use of zod and the rest, since every run evaluates all of it anew. */
export async function shakeWorkflows() {
  const [file] = await esbuild({
    entryPoints: { 'workflows/shaken': 'workflows/index.ts' },
    external: ['@temporalio/*'],
  });
  return file;
}

/** The console's page: one script, one style sheet, and the two files that need no building. */
export async function bundlePage() {
  const page = 'src/console/page';
  const built = await esbuild({
    entryPoints: [`${page}/main.tsx`, `${page}/main.css`],
    outdir: join(DIST, 'console'),
    platform: 'browser',
    target: 'es2022',
  });
  const copied = ['index.html', 'icon.svg'].map((file) => [
    `console/${file}`,
    readFileSync(join(ROOT, page, file), 'utf8'),
  ]);
  return [...built, ...copied];
}

/** Done here so that no worker has to as it starts. */
export async function bundleWorkflows(workflowsFile) {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(DIST, workflowsFile),
    workflowInterceptorModules: [join(DIST, 'workflows/interceptors.js')],
    payloadConverterPath: join(DIST, 'workflows/payloads.js'),
    // Enough for the files and lines of a stack trace. A worker parses the map before it polls.
    webpackConfigHook: (config) => ({ ...config, devtool: 'inline-nosources-cheap-module-source-map' }),
    logger: new DefaultLogger('WARN'),
  });
  return code;
}

/** The licences of the packages in these bundles. Both bundlers head each module with its path. */
export function licencesFor(bundles) {
  const heading = /^(?:\/\/ |\/\*\*\*\/ ")\S*?((?:node_modules\/(?:@[\w.-]+\/)?[\w.-]+\/)+)/gm;
  const folders = new Set(bundles.flatMap((code) => [...code.matchAll(heading)].map((match) => match[1])));
  return [...folders]
    .sort((a, b) => a.localeCompare(b, 'en'))
    .map((folder) => licenceOf(join(ROOT, folder)))
    .join('\n\n');
}

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return [`==== ${name} ${version} (${license}) ====`, ...texts].join('\n\n');
}

async function esbuild(options) {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    outdir: DIST,
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // jsonc-parser's `main` hides its imports from a bundler.
    mainFields: ['module', 'main'],
    logLevel: 'error',
    ...options,
  }).catch((error) => {
    throw error.errors ? new SetupError('The build failed. Mend the errors above, and try again.') : error;
  });
  return outputFiles.map(({ path, text }) => [relative(DIST, path), text]);
}
