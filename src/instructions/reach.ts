import { HoldfastError } from '../base/errors.js';
import { userHome } from '../base/home.js';
import { isInside, resolvePath } from '../base/paths.js';
import { evaluatePermissions } from '../permissions/check.js';
import type { Rule } from '../permissions/rule.js';
import type { Boundary } from '../sandbox/boundary.js';
import { loadSettings, type SettingsOptions } from '../settings/load.js';
import { isTrusted, rootOf } from '../settings/trust/standing.js';

/** How far an include or a link may lead, in a file that anyone may have written. */
export class Reach {
  /** The real paths of the workspace and of the home folder. */
  readonly root: string;
  readonly home: string;
  /** In a sandbox, an agent must not get at a hidden file by writing instructions that include it. */
  readonly boundary: Boundary | undefined;
  readonly #options: SettingsOptions;
  #trusted: Promise<boolean> | undefined;
  #rules: Promise<Rule[]> | undefined;

  constructor(options: SettingsOptions & { boundary?: Boundary }) {
    this.boundary = options.boundary;
    this.#options = options;
    this.root = rootOf(options);
    this.home = this.real('~');
  }

  real(path: string): string {
    return resolvePath(path, { cwd: this.root, home: userHome(this.#options.env) });
  }

  /** Whether a path is the workspace's. A home folder within the workspace is still the user's. */
  isBrought(path: string): boolean {
    const { root, home } = this;
    return isInside(root, path) && !(isInside(root, home) && isInside(home, path));
  }

  isTrusted(): Promise<boolean> {
    return (this.#trusted ??= isTrusted(this.#options));
  }

  /** Throws unless the real path is in `folder`, or the workspace is trusted. */
  async requireWithin(folder: string, real: string): Promise<void> {
    if (isInside(folder, real) || (await this.isTrusted())) return;
    throw new HoldfastError('out_of_reach', `It leads outside ${folder}, and the workspace is not trusted.`);
  }

  /** As `requireWithin`, and `Read` must be allowed, to subagents too, who get the same text. No delegate is run to find out. */
  async requireReadable(folder: string, path: string): Promise<void> {
    await this.requireWithin(folder, this.real(path));
    const policy = {
      rules: await (this.#rules ??= this.#loadRules()),
      workspace: this.root,
      home: this.home,
    };
    for (const context of ['thread', 'subagent'] as const) {
      const { action, reason } = evaluatePermissions({ tool: 'Read', args: { path }, context }, policy);
      if (action === 'allow') continue;
      throw new HoldfastError('out_of_reach', `The rules do not let Read see it unasked: ${reason}.`);
    }
  }

  async #loadRules(): Promise<Rule[]> {
    const { layers } = await loadSettings(this.#options);
    return layers.flatMap(({ permissions, trusted }) =>
      permissions.filter(({ action }) => trusted || action === 'ask' || action === 'reject'),
    );
  }
}
