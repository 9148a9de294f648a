import picomatch from 'picomatch';
import { loadSettings, type Layer, type SettingsOptions } from '../settings/load.js';
import { matchInTime } from './patterns.js';
import type { ToolSpec } from './tool.js';
import type { Discovery } from './toolbox/discover.js';

const BUILTIN = 'builtin:';
const NAME_GLOB = { nocase: true, dot: true, nonegate: true, noextglob: true };

export interface SelectionOptions extends SettingsOptions {
  /** A further settings file, from a client that the worker does not trust. */
  tightenWith?: string;
}

export interface Selection extends Discovery {
  /** Turned off on purpose, so nobody is warned of them. */
  disabled: { spec: ToolSpec; reason: string }[];
}

/** Drops the tools that settings turn off, then those whose name is taken. So a built-in can make way for another. */
export async function selectTools(found: Discovery, options: SelectionOptions): Promise<Selection> {
  const layers = await layersOf(options);
  const chosen = new Map<string, ToolSpec>();
  const skipped = [...found.skipped];
  const disabled: Selection['disabled'] = [];
  for (const spec of found.specs) {
    const reason = layers.map((layer) => whyDisabled(spec, layer)).find(Boolean);
    const first = chosen.get(spec.name);
    if (reason) disabled.push({ spec, reason });
    else if (!first) chosen.set(spec.name, spec);
    else
      skipped.push({
        path: originOf(spec),
        reason: `${originOf(first)} comes first and is also called ${spec.name}.`,
      });
  }
  return { specs: [...chosen.values()], skipped, disabled };
}

function originOf({ name, source }: ToolSpec): string {
  return 'path' in source ? source.path : `${source.type}:${name}`;
}

/** Both settings only take tools away, so they count whether or not their file is trusted. */
async function layersOf(options: SelectionOptions): Promise<Layer[]> {
  const { layers } = await loadSettings(options);
  if (!options.tightenWith) return layers;
  return [...layers, ...(await loadSettings({ ...options, settingsFile: options.tightenWith })).layers];
}

function whyDisabled(spec: ToolSpec, layer: Layer): string | undefined {
  const { file, 'tools.disable': disable = [], 'tools.enable': enable = [] } = layer;
  const match = (globs: string[], key: string): string | undefined =>
    matchInTime(`${key} in ${file}`, globs, (glob) => names(glob, spec))[0];

  const disabling = match(disable, 'tools.disable');
  if (disabling) return `tools.disable in ${file} has "${disabling}".`;
  if (enable.length > 0 && !match(enable, 'tools.enable')) return `tools.enable in ${file} leaves it out.`;
  return undefined;
}

function names(glob: string, { name, source }: ToolSpec): boolean {
  if (glob.startsWith(BUILTIN) && source.type !== 'builtin') return false;
  return picomatch.isMatch(glob.startsWith(BUILTIN) ? BUILTIN + name : name, glob, NAME_GLOB);
}
