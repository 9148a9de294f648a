import { getNodeValue, type Node } from 'jsonc-parser';
import * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { Rule } from '../permissions/rule.js';
import { parseHostPattern } from '../sandbox/hosts.js';
import { faultAt, nearestNode, parseJsonc, type Property, propertiesOf, type Source } from './jsonc.js';

const NOTIFY_FORM = 'expected a program, or a list of a program and its arguments';
const Program = z.string(NOTIFY_FORM).min(1, NOTIFY_FORM);

/** A program and its arguments. No shell reads it. */
const Argv = z.preprocess(
  (value) => (typeof value === 'string' ? [value] : value),
  z.tuple([Program], z.string('expected a string'), NOTIFY_FORM),
);

const GLOB_FORM = 'expected the name of a tool, or a glob';
const ToolGlobs = z.array(
  z.string(GLOB_FORM).min(1, GLOB_FORM).max(1000),
  'expected a list of tool names or globs',
);

const HOST_FORM = 'expected a host such as example.com, *.example.com or example.com:443';
const Hosts = z.array(z.string(HOST_FORM).refine(parseHostPattern, HOST_FORM), 'expected a list of hosts');

/** Every key that Holdfast reads, without the `amp.` prefix. */
const SettingsValues = z.object({
  permissions: z.array(Rule, 'expected a list of rules').default([]),
  notify: Argv.optional(),
  'tools.disable': ToolGlobs.optional(),
  'tools.enable': ToolGlobs.optional(),
  // These two are checked where they are used, so that a bad server does not spoil the file.
  mcpServers: z.json().optional(),
  mcpPermissions: z.json().optional(),
  sandbox: z.boolean('expected true or false; hosts go in "sandbox.allowedDomains"').optional(),
  'sandbox.allowedDomains': Hosts.optional(),
  'sandbox.deniedDomains': Hosts.optional(),
  'skills.path': z
    .union([z.string(), z.array(z.string())], 'expected folders with colons between them')
    .optional(),
});
export type SettingsValues = z.infer<typeof SettingsValues>;

/** Other programs share these files, so keys that are not ours are left alone. */
export function parseSettings(source: Source): SettingsValues {
  const root = parseJsonc(source);
  if (root && root.type !== 'object') {
    throw faultAt(source, root.offset, 'expected an object, such as { "permissions": [] }');
  }
  const known = (root ? propertiesOf(root) : [])
    .map((property) => ({ ...property, name: property.name.replace(/^amp\./, '') }))
    .filter(({ name }) => Object.hasOwn(SettingsValues.shape, name));
  refuseRepeats(source, known);

  const values = Object.fromEntries(
    known.map(({ name, value }): [string, unknown] => [name, getNodeValue(value)]),
  );
  const parsed = SettingsValues.safeParse(values);
  if (parsed.success) return parsed.data;

  const { path, message } = parsed.error.issues[0] ?? { path: [], message: parsed.error.message };
  const setting = known.find(({ name }) => name === path[0]);
  const offset = setting ? nearestNode(setting.value, path.slice(1)).offset : 0;
  throw faultAt(source, offset, `${toDotPath(path)}: ${message}`);
}

/** JSON keeps the last of two equal keys, which would drop rules or conditions without a word. */
function refuseRepeats(source: Source, properties: Property[]): void {
  const seen = new Set<string>();
  for (const { name, key, value } of properties) {
    if (seen.has(name)) throw faultAt(source, key.offset, `"${name}" is given twice; merge the two`);
    seen.add(name);
    refuseRepeatsWithin(source, value);
  }
}

function refuseRepeatsWithin(source: Source, node: Node): void {
  if (node.type === 'array') for (const entry of node.children ?? []) refuseRepeatsWithin(source, entry);
  else refuseRepeats(source, propertiesOf(node));
}
