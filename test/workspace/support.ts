import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FileStore } from '../../src/store/file-store.js';
import { filesOf } from '../../src/workspace/changes.js';
import { Scanner } from '../../src/workspace/scan.js';
import { temporaryFolder } from '../support/folder.js';

export async function setUp() {
  const root = temporaryFolder();
  const workspace = join(root, 'project');
  mkdirSync(workspace);
  const env = {
    HOME: root,
    HOLDFAST_HOME: join(root, 'state'),
    PATH: process.env.PATH,
    GIT_CONFIG_NOSYSTEM: '1',
  };
  const store = await FileStore.open(join(env.HOLDFAST_HOME, 'store'));
  const scanner = new Scanner(store, { workspace, env });
  const write = (name: string, content: string | Uint8Array = name) => {
    mkdirSync(dirname(join(workspace, name)), { recursive: true });
    writeFileSync(join(workspace, name), content);
  };
  const tree = async (by = scanner) => (await by.scan()).tree as string;
  const paths = async (by = scanner) => (await filesOf(store, await tree(by))).map(({ path }) => path);
  const git = (...args: string[]) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=', ...args], {
      cwd: workspace,
      env,
      stdio: 'pipe',
    }).toString();
  const gitPaths = () => git('ls-files', '-zco', '--exclude-standard').split('\0').filter(Boolean).sort();
  return { root, workspace, env, store, scanner, write, tree, paths, git, gitPaths };
}
