import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeText } from '../../src/base/encoding.js';
import { composeKits } from '../../src/kits/compose.js';
import { readKit } from '../../src/kits/read.js';
import { matchesAny } from '../../src/sandbox/hosts.js';
import { injectionsOf } from '../../src/sandbox/secrets.js';
import { temporaryFolder } from '../support/folder.js';
import { createWorld, ROOT } from '../support/world.js';

function kitOf(content: string | Uint8Array) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'spec.yaml'), content);
  return folder;
}

const v1 = (rest: string, name = 'a') => `schemaVersion: "1"\nkind: mixin\nname: ${name}\n${rest}\n`;
const v2 = (rest: string, name = 'a') => v1(rest, name).replace('"1"', '"2"');
const key = (inject: string) =>
  v2(`credentials:\n  - service: s\n    apiKey:\n      name: K\n      inject:\n        - ${inject}`);

test.each([
  ['kind: mixin', ':1: schemaVersion: is missing'],
  ['- a', ':1: expected a map of fields'],
  [v1('name: b'), ':4: this is not YAML: Map keys must be unique'],
  [v1('', 'Big_'), ':3: name: expected 1 to 64'],
  [v1('binary: x'), ':4: binary: is no field of a version 1 kit'],
  [v1('agent:\n  image: x'), ':4: agent: a mixin cannot have this'],
  [v1('').replace('mixin', 'agent'), 'agent: is missing'],
  [v1('agent:\n  aiFilename: x').replace('mixin', 'agent'), ':4: agent.image: is missing'],
  [
    v1('network:\n  allowedDomains: [a, b]\n  deniedDomains:\n    - c\n    - b'),
    ':8: network.deniedDomains[1]: b is in allowedDomains too',
  ],
  [
    v1('network:\n  serviceAuth:\n    s:\n      headerName: H\n      valueFormat: x'),
    ':8: network.serviceAuth.s.valueFormat: must have %s',
  ],
  [
    v1('network:\n  publishedPorts:\n    - container: 70000'),
    ':6: network.publishedPorts[0].container: expected a port',
  ],
  [v1('credentials:\n  sources:\n    s: { required: true }'), ':6: credentials.sources.s: needs env or file'],
  [
    v1('environment:\n  variables:\n    OK: 1\n    9x: 2'),
    ':7: environment.variables.9x: expected the name of a shell variable',
  ],
  [v1('commands:\n  install:\n    - command: [a]'), ':6: commands.install[0].command: expected one string'],
  [v1('commands:\n  startup:\n    - command: a'), ':6: commands.startup[0].command: expected a list'],
  [
    v1('commands:\n  initFiles:\n    - path: /a\n      content: ${HOME}'),
    ':7: commands.initFiles[0].content: may use ${WORKDIR}',
  ],
  [
    v1('commands:\n  initFiles:\n    - { path: a, mode: 999 }'),
    /path: expected an absolute path\n.*mode: expected an octal/,
  ],
  [
    v1('secrets: [GH_TOKEN]\ncredentials: { sources: { github: { env: [X] } } }'),
    ':4: secrets[0]: credentials.sources has this service too',
  ],
  [v2('network: {}'), ':4: network: is no field of a version 2 kit'],
  [v2('extends: b'), ':4: extends: a mixin cannot have this'],
  [v2('environment: { variables: { SBX_A: b } }'), 'a prefix that Docker reserves'],
  [v2('args: { a: { description: b } }'), 'args.a: needs either default or required'],
  [key('{ domain: d, scheme: basic }'), ':9: credentials[0].apiKey.inject[0].username: is missing'],
  [key('{ domain: d, header: H, format: "%s%s" }'), 'must have %s once'],
  [v2('caps:\n  network: {}'), ':4: caps: this is the abandoned draft of version 2'],
  ['schemaVersion: "3"\nkind: workload', ':1: schemaVersion: this is a version 3 kit'],
  [
    v1(`a: &a [x, x, x, x, x, x, x, x, x, x]\nb: &b [${'*a, '.repeat(20)}]\nc: [${'*b, '.repeat(20)}]`),
    'alias count',
  ],
  [v1(`memory: ${'['.repeat(50_000)}`), 'spec.yaml'],
  ['x'.repeat(2 ** 20 + 1), 'larger than 1 MiB'],
])('fault %# names its line and field', async (text, fault) => {
  await expect(readKit(kitOf(text))).rejects.toThrow(fault);
});

test('a kit reads the same however it is saved, and keeps its values as they are written', async () => {
  const text = v1(
    'description:\nenvironment:\n  variables:\n    VERSION: 1.10\n    ON: yes\nmemory: |\n  Größe\n',
  ).replace('"1"', '1');
  for (const charset of ['utf-8', 'utf-16le'] as const) {
    const kit = await readKit(kitOf(encodeText(text.replaceAll('\n', '\r\n'), { charset, bom: true })));
    expect(kit).toMatchObject({ variables: { VERSION: '1.10', ON: 'yes' }, instructions: 'Größe\n' });
  }
});

test("a kit's files may not be links", async () => {
  const folder = kitOf(v1(''));
  mkdirSync(join(folder, 'files/home'), { recursive: true });
  symlinkSync('/etc', join(folder, 'files/home/etc'));
  await expect(readKit(folder)).rejects.toThrow('is not a regular file');
});

test('both versions wire credentials, and arguments take their defaults', async () => {
  const kits = [
    v1('egress: { api.example.test: github }\nenvironment: { proxyManaged: [GH_TOKEN] }', 'one'),
    `${key('{ domain: "${{ kit.args.host }}", scheme: basic, username: u }')}args: { host: { default: git.example.test } }`,
  ];
  const profile = composeKits(await Promise.all(kits.map((text) => readKit(kitOf(text)))));
  expect(injectionsOf(profile, { GH_TOKEN: 'a$&b\n', K: 'p' })).toEqual([
    { host: 'api.example.test', name: 'Authorization', value: 'token a$&b' },
    { host: 'git.example.test', name: 'Authorization', value: `Basic ${btoa('u:p')}` },
  ]);
});

const agent = (name: string) => v1('agent: { image: x }', name).replace('mixin', 'agent');

test.each([
  [[v1(''), v2('')], 'both have the name a'],
  [[agent('a'), agent('b')], 'both have an agent'],
  [[v1('secrets: [S_KEY]', 'b'), key('{ domain: d, scheme: bearer }')], 'both have the credential s'],
  [[v1('network: { deniedDomains: ["http://a/b"] }')], 'which is no host or pattern'],
  [[v2('args: { a: { required: true } }')], 'requires the argument a'],
])('composition %# is refused', async (texts, cause) => {
  const kits = await Promise.all(texts.map((text) => readKit(kitOf(text))));
  expect(() => composeKits(kits)).toThrow(cause);
});

test.each([
  ['a.test', 'A.Test.', 8080, true],
  ['a.test', 'b.a.test', 443, false],
  ['a.test:443', 'a.test', 80, false],
  ['a.test:80-443', 'a.test', 443, true],
  ['*.a.test', 'b.a.test', 1, true],
  ['*.a.test', 'a.test', 1, false],
  ['*.a.test', 'c.b.a.test', 1, false],
  ['*.a.test', 'ba.test', 1, false],
  ['**.a.test:*', 'c.b.a.test', 1, true],
  ['127.0.0.1', '0x7f.1', 1, true],
  ['127.0.0.1', '::ffff:7f00:1', 1, true],
  ['127.0.0.0/8', '2130706433', 1, true],
  ['[::1]:80', '0:0:0:0:0:0:0:1', 80, true],
  ['a.test', 'a.test@b.test', 1, false],
  ['*', 'a.test', 1, true],
])('%s against %s:%d is %s', (pattern, host, port, expected) => {
  expect(matchesAny([pattern], { host, port })).toBe(expected);
});

test("Holdfast's own kit passes the command, and a broken one fails it", async () => {
  const world = await createWorld();
  const own = await world.cli(['kit', 'validate', join(ROOT, 'kit')]).exited;
  expect(own).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('holdfast is a valid agent kit, of version 2.'),
  });
  const broken = await world.cli(['kit', 'validate', '--json', kitOf(v1('a: 1\nb: 2'))]).exited;
  expect([broken.code, JSON.parse(broken.stdout).errors.length]).toEqual([1, 2]);
});
