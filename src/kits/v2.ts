import * as z from 'zod';
import type { Service } from '../sandbox/profile.js';
import {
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

const Injection = fields({
  domain: Filled,
  header: Header.optional(),
  format: Text.refine(
    (format) => format.split('%s').length === 2,
    'must have %s once, where the secret goes',
  ).optional(),
  scheme: z.enum(['bearer', 'basic'], 'expected bearer or basic').optional(),
  username: Filled.optional(),
}).superRefine(({ header, format, scheme, username }, context) => {
  if (scheme && format) complain(context, ['format'], 'cannot go with scheme');
  if (!scheme && !(header && format)) complain(context, [], 'needs header and format, or scheme');
  if (scheme === 'basic' && !username)
    complain(context, ['username'], 'is missing: the basic scheme needs one');
  if (scheme === 'bearer' && username) complain(context, ['username'], 'cannot go with the bearer scheme');
});

const Credential = fields({
  service: Filled,
  description: Text.optional(),
  required: Flag.optional(),
  provider: Text.optional(),
  apiKey: fields({ name: Variable, proxyManaged: Flag.optional(), inject: list(Injection) }).optional(),
  oauth: fields({
    ...OAuth,
    resourceHosts: list(Filled),
    sentinels: fields({ accessToken: Text.optional(), refreshToken: Text.optional() }).optional(),
    credentialFile: fields({
      path: Filled,
      template: Text.optional(),
      structure: z.unknown().optional(),
    }).optional(),
    passthrough: Flag.optional(),
  })
    .refine(
      ({ passthrough, sentinels }) => passthrough || (sentinels?.accessToken && sentinels.refreshToken),
      {
        path: ['sentinels'],
        error: 'needs accessToken and refreshToken, unless passthrough is set',
      },
    )
    .optional(),
});

export const Args = map(
  fields({
    default: Text.optional(),
    required: Flag.optional(),
    description: Text.optional(),
    enum: list(Text),
    pattern: Text.optional(),
  })
    .refine(
      (arg) => (arg.default !== undefined) !== (arg.required === true),
      'needs either default or required: true',
    )
    .refine((arg) => !(arg.enum && arg.pattern), 'cannot have both enum and pattern'),
);

const Fields = fields({
  ...Identity,
  kind: z.enum(['sandbox', 'mixin'], 'expected sandbox or mixin'),
  sandbox: fields({
    image: Filled.optional(),
    build: z.unknown().optional(),
    entrypoint: list(Text),
    command: z
      .union(
        [z.array(Text), fields({ default: list(Text), interactive: list(Text) })],
        'expected a list, or default and interactive',
      )
      .optional(),
    resources: fields({ cpu: Amount.optional(), memory: Text.optional(), gpu: Text.optional() }).optional(),
  }).optional(),
  mixins: list(Text),
  requires: fields({ agent: Text.optional() }).optional(),
  agentInstructions: fields({ filename: Text.optional(), content: Text.optional() }).optional(),
  permissions: fields({ network: fields({ allow: list(Filled), deny: list(Filled) }).optional() }).optional(),
  credentials: list(Credential),
  environment: fields({
    variables: map(Text, Variable.regex(/^(?!DASH_|SBX_|DOCKER_)/, 'has a prefix that Docker reserves')),
  }).optional(),
  setup: fields({ install: Install, startup: Startup, files: InitFiles }).optional(),
  ports: Ports,
  volumes: list(Volume),
  args: Args,
});
type Fields = z.infer<typeof Fields>;

export const V2: z.ZodType<Spec> = Fields.superRefine(check).transform(toSpec);

function check(kit: Fields, context: z.RefinementCtx): void {
  const isMixin = kit.kind === 'mixin';
  for (const field of isMixin ? (['sandbox', 'extends', 'mixins'] as const) : (['requires'] as const))
    if (kit[field] !== undefined) complain(context, [field], `a ${kit.kind} cannot have this`);
  if (!isMixin && !kit.sandbox?.image && !kit.extends) complain(context, ['sandbox', 'image'], 'is missing');
  const seen = new Set<string>();
  for (const [at, { service }] of kit.credentials?.entries() ?? []) {
    if (seen.has(service)) complain(context, ['credentials', at, 'service'], 'is given twice');
    seen.add(service);
  }
}

function toSpec(kit: Fields): Spec {
  const { setup = {}, credentials = [], mixins, requires, ports, volumes, security, locked } = kit;
  return {
    name: kit.name,
    isAgent: kit.kind !== 'mixin',
    allow: kit.permissions?.network?.allow ?? [],
    deny: kit.permissions?.network?.deny ?? [],
    variables: kit.environment?.variables ?? {},
    instructions: kit.agentInstructions?.content ?? '',
    services: credentials.flatMap(serviceOf),
    setupFields: { install: 'setup.install', startup: 'setup.startup', files: 'setup.files' },
    install: setup.install ?? [],
    startup: setup.startup ?? [],
    initFiles: setup.files ?? [],
    unapplied: [
      ...present(kit.sandbox ?? {}).map((name) => `sandbox.${name}`),
      ...credentials.flatMap(({ oauth, provider }, at) =>
        present({ oauth, provider }).map((name) => `credentials[${at}].${name}`),
      ),
      ...present({
        'agentInstructions.filename': kit.agentInstructions?.filename,
        extends: kit.extends,
        mixins,
        requires,
        ports,
        volumes,
        security,
        locked,
      }),
    ],
  };
}

function serviceOf({ service: id, required = false, apiKey }: z.infer<typeof Credential>): Service[] {
  if (!apiKey) return [];
  const headers = (apiKey.inject ?? []).map(
    ({ domain: host, header = 'Authorization', format, scheme, username }) => ({
      host,
      name: header,
      format: format ?? (scheme === 'basic' ? 'Basic %s' : 'Bearer %s'),
      username: scheme === 'basic' ? username : undefined,
    }),
  );
  return [
    {
      id,
      required,
      variables: [apiKey.name],
      placeholders: apiKey.proxyManaged ? [apiKey.name] : [],
      headers,
    },
  ];
}
