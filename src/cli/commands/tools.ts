import { stat } from 'node:fs/promises';
import { basename, parse, resolve } from 'node:path';
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visible, visibleLine } from '../../base/text.js';
import { isJsonObject } from '../../protocol/json.js';
import type { SettingsOptions } from '../../settings/load.js';
import { propertiesOf, requiredOf } from '../../tools/arguments.js';
import { Toolkit } from '../../tools/registry.js';
import type { Selection } from '../../tools/selection.js';
import type { ToolSpec } from '../../tools/tool.js';
import type { JsonFlag } from '../flags.js';
import { table } from '../layout.js';
import { print, printJson, styleOf } from '../output.js';
import { typesOf } from './tools-arguments.js';

export interface ToolsFlags extends JsonFlag {
  workspace?: string;
  settingsFile?: string;
}

export async function list(flags: ToolsFlags, env: Environment): Promise<void> {
  const place = await placeOf(flags, env);
  const { specs, disabled, skipped } = await withToolkit(env, (toolkit) => toolkit.discover(place));
  if (flags.json) {
    return printJson([
      ...specs.map((spec) => ({ status: 'ready', ...summaryOf(spec) })),
      ...disabled.map(({ spec, reason }) => ({ status: 'disabled', ...summaryOf(spec), reason })),
      ...skipped.map(({ path, reason }) => ({ status: 'skipped', path, reason })),
    ]);
  }
  const rows = specs.map(({ name, source, description }) =>
    [name, source.type, description.split(/(?<=\.) |\n/, 1).join('')].map(visibleLine),
  );
  const leftOut = [
    ...disabled.map(({ spec, reason }) => `Disabled ${spec.name}: ${reason}`),
    ...skipped.map(({ path, reason }) => `Skipped ${path}: ${reason}`),
  ];
  print(...(rows.length > 0 ? table(rows, styleOf(env).width) : ['No tools.']));
  if (leftOut.length > 0) print('', ...leftOut.map(visibleLine));
}

export async function show(name: string, flags: ToolsFlags, env: Environment): Promise<void> {
  const place = await placeOf(flags, env);
  const spec = requireTool(name, await withToolkit(env, (toolkit) => toolkit.discover(place)));
  const { inputSchema } = spec;
  const summary = summaryOf(spec);
  if (flags.json) return printJson({ ...summary, inputSchema });

  const required = requiredOf(inputSchema);
  const rows = Object.entries(propertiesOf(inputSchema)).map(([key, property]) => {
    const text =
      isJsonObject(property) && typeof property.description === 'string' ? property.description : '';
    const need = required.includes(key) ? 'required' : 'optional';
    return [`  --${key}`, typesOf(property).join(' or ') || 'any', need, text].map(visibleLine);
  });
  print(
    visibleLine(`${spec.name} (${summary.source}${summary.path ? `: ${summary.path}` : ''})`),
    '',
    visible(spec.description),
    '',
    ...(rows.length > 0 ? table(rows, Infinity) : ['It declares no parameters.']),
  );
}

export async function placeOf(
  { workspace = '.', settingsFile }: ToolsFlags,
  env: Environment,
): Promise<SettingsOptions> {
  if (!(await stat(workspace).catch(() => undefined))?.isDirectory()) {
    throw new HoldfastError('invalid_input', `The workspace ${workspace} is not a folder. Name another.`);
  }
  return { env, workspace: resolve(workspace), settingsFile };
}

/** A toolkit may start servers, so it is closed whatever happens. */
export async function withToolkit<T>(env: Environment, action: (toolkit: Toolkit) => Promise<T>): Promise<T> {
  const toolkit = new Toolkit([], env);
  try {
    return await action(toolkit);
  } finally {
    await toolkit.close();
  }
}

/** A toolbox tool's `tb__` may be left out. */
export function findTool(name: string, specs: ToolSpec[]): ToolSpec | undefined {
  return specs.find((spec) => spec.name === name) ?? specs.find((spec) => spec.name === `tb__${name}`);
}

export function requireTool(name: string, { specs, disabled, skipped }: Selection): ToolSpec {
  const found = findTool(name, specs);
  if (found) return found;

  const off = disabled.find(({ spec }) => findTool(name, [spec]));
  if (off) throw new HoldfastError('unknown_tool', `${off.spec.name} is disabled: ${off.reason}`);
  const stem = name.replace(/^tb__/, '');
  const broken = skipped.find(({ path }) => [basename(path), parse(path).name].includes(stem));
  const hint = broken
    ? `${broken.path} was skipped: ${broken.reason}`
    : 'See them all with `holdfast tools list`.';
  throw new HoldfastError('unknown_tool', `There is no tool called ${name}. ${hint}`);
}

function summaryOf({ name, description, source }: ToolSpec): {
  name: string;
  description: string;
  source: string;
  path?: string;
} {
  return { name, description, source: source.type, path: 'path' in source ? source.path : undefined };
}
