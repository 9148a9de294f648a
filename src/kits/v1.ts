import * as z from 'zod';
import type { Service } from '../sandbox/profile.js';
import {
  AbsolutePath,
  Amount,
  complain,
  fields,
  Filled,
  Flag,
  Header,
  Identity,
  InitFiles,
  Install,
  list,
  map,
  OAuth,
  Ports,
  Startup,
  Text,
  Variable,
  Volume,
} from './fields.js';
import { present, type Spec } from './kit.js';

const BEARER = { headerName: 'Authorization', valueFormat: 'Bearer %s' };

/** For the `egress` shorthand. */
const USUAL_AUTH = new Map([
  ['anthropic', { headerName: 'x-api-key', valueFormat: '%s' }],
  ['google', { headerName: 'x-goog-api-key', valueFormat: '%s' }],
  ['github', { headerName: 'Authorization', valueFormat: 'token %s' }],
  ...['openai', 'xai', 'nebius', 'mistral', 'groq', 'cursor', 'factory'].map((id) => [id, BEARER] as const),
]);

const Persistence = z.enum(['persistent', 'ephemeral'], 'expected persistent or ephemeral').optional();
const Volumes = z
  .union([z.record(AbsolutePath, Text), z.array(Volume)], 'expected absolute paths, as a map or a list')
  .optional();

const Agent = fields({
  image: Filled,
  aiFilename: Text.optional(),
  persistence: Persistence,
  entrypoint: fields({
    run: list(Text),
    args: list(Text),
    ttyArgs: list(Text),
    pipeMode: Text.optional(),
  }).optional(),
  resources: fields({ cpu: Amount.optional(), memoryMB: Amount.optional(), gpu: Text.optional() }).optional(),
}).optional();

const Source = fields({
  env: list(Variable),
  file: fields({
    path: Filled,
    parser: Text.regex(/^(raw|json:.+)?$/, 'expected raw or json:<dotted.path>').optional(),
  }).optional(),
  priority: z.enum(['env-first', 'file-first'], 'expected env-first or file-first').optional(),
  required: Flag.optional(),
}).refine(({ env, file }) => env?.length || file, 'needs env or file');

const Fields = fields({
  ...Identity,
  kind: z.enum(['agent', 'sandbox', 'mixin'], 'expected agent or mixin'),
  agent: Agent,
  sandbox: Agent,
  persistence: Persistence,
  memory: Text.optional(),
  agentContext: Text.optional(),
  network: fields({
    allowedDomains: list(Filled),
    deniedDomains: list(Filled),
    serviceDomains: map(Filled),
    serviceAuth: map(
      fields({ headerName: Header, valueFormat: Text.regex(/%s/, 'must have %s, where the secret goes') }),
    ),
    publishedPorts: Ports,
  }).optional(),
  credentials: fields({ sources: map(Source) }).optional(),
  environment: fields({ variables: map(Text, Variable), proxyManaged: list(Variable) }).optional(),
  commands: fields({ install: Install, startup: Startup, initFiles: InitFiles }).optional(),
  oauth: fields({
    ...OAuth,
    service: Filled,
    sentinels: fields({ accessToken: Filled, refreshToken: Filled }),
    credentialFile: fields({ path: Filled, template: Filled }).optional(),
    passthroughResponse: Flag.optional(),
  }).optional(),
  volumes: Volumes,
  tmpfs: Volumes,
  settings: fields({ containerSettings: map(Flag) }).optional(),
  kitDir: Text.optional(),
  secrets: list(Variable),
  egress: map(Filled),
});
type Fields = z.infer<typeof Fields>;

export const V1: z.ZodType<Spec> = Fields.superRefine(check).transform(toSpec);

function check(
  { kind, agent, sandbox, network = {}, credentials, secrets = [], egress = {} }: Fields,
  context: z.RefinementCtx,
): void {
  if (kind === 'mixin' && (agent ?? sandbox))
    complain(context, [agent ? 'agent' : 'sandbox'], 'a mixin cannot have this');
  if (kind !== 'mixin' && !(agent ?? sandbox))
    complain(context, ['agent'], 'is missing: an agent needs one, with an image');
  const allowed = new Set(network.allowedDomains);
  for (const [at, host] of network.deniedDomains?.entries() ?? [])
    if (allowed.has(host))
      complain(context, ['network', 'deniedDomains', at], `${host} is in allowedDomains too`);
  for (const [at, name] of secrets.entries())
    if (Object.hasOwn(credentials?.sources ?? {}, serviceOf(name)))
      complain(context, ['secrets', at], 'credentials.sources has this service too');
  for (const host of Object.keys(egress))
    if (Object.hasOwn(network.serviceDomains ?? {}, host))
      complain(context, ['egress', host], 'network.serviceDomains has this host too');
}

function toSpec(kit: Fields): Spec {
  const {
    network = {},
    commands = {},
    agent,
    sandbox,
    persistence,
    oauth,
    volumes,
    tmpfs,
    security,
    settings,
    locked,
  } = kit;
  return {
    name: kit.name,
    isAgent: kit.kind !== 'mixin',
    allow: network.allowedDomains ?? [],
    deny: network.deniedDomains ?? [],
    variables: kit.environment?.variables ?? {},
    instructions: kit.agentContext ?? kit.memory ?? '',
    services: servicesOf(kit),
    setupFields: { install: 'commands.install', startup: 'commands.startup', files: 'commands.initFiles' },
    install: commands.install ?? [],
    startup: commands.startup ?? [],
    initFiles: commands.initFiles ?? [],
    unapplied: present({
      ...Object.fromEntries(
        Object.entries(agent ?? sandbox ?? {}).map(([name, value]) => [
          `${agent ? 'agent' : 'sandbox'}.${name}`,
          value,
        ]),
      ),
      extends: kit.extends,
      'network.publishedPorts': network.publishedPorts,
      locked,
      persistence,
      oauth,
      volumes,
      tmpfs,
      security,
      settings,
    }),
  };
}

function servicesOf({
  network = {},
  credentials,
  environment,
  secrets = [],
  egress = {},
}: Fields): Service[] {
  const sources = new Map(Object.entries(credentials?.sources ?? {}));
  for (const name of secrets) sources.set(serviceOf(name), { env: [name], required: true });
  const owner = (name: string): string =>
    [...sources].find(([, { env }]) => env?.includes(name))?.[0] ?? serviceOf(name);
  const managed = environment?.proxyManaged ?? [];
  const hosts = Object.entries({ ...network.serviceDomains, ...egress });
  const auths = new Map(Object.entries(network.serviceAuth ?? {}));

  return [...new Set([...hosts.map(([, id]) => id), ...sources.keys(), ...managed.map(owner)])].map((id) => {
    const source = sources.get(id);
    const placeholders = managed.filter((name) => owner(name) === id);
    const auth = auths.get(id) ?? USUAL_AUTH.get(id);
    return {
      id,
      required: source?.required ?? false,
      variables: source?.env ?? placeholders,
      file: source?.file && {
        path: source.file.path,
        jsonPath: /^json:(.+)/.exec(source.file.parser ?? '')?.[1],
        first: source.priority === 'file-first',
      },
      placeholders,
      headers: hosts.flatMap(([host, service]) =>
        auth && service === id ? [{ host, name: auth.headerName, format: auth.valueFormat }] : [],
      ),
    };
  });
}

function serviceOf(variable: string): string {
  if (variable === 'GH_TOKEN' || variable === 'GITHUB_TOKEN') return 'github';
  return variable.toLowerCase().replace(/_(api_key|token|key|secret)$/, '');
}
