// What versions 1 and 2 of a kit share. Every scalar arrives as text, as it does in Docker's reader.
import * as z from 'zod';

export const Text = z.string('expected text');
export const Filled = Text.min(1, 'must not be empty');
export const Flag = z.stringbool({
  truthy: ['true', 'yes', 'on'],
  falsy: ['false', 'no', 'off'],
  error: 'expected true or false',
});
export const Amount = Text.regex(/^\d+(\.\d+)?$/, 'expected a number from 0 up');
export const Variable = Text.regex(/^[A-Za-z_]\w*$/, 'expected the name of a shell variable');
export const AbsolutePath = Text.regex(/^\//, 'expected an absolute path');
export const Header = Text.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'expected the name of an HTTP header');
export const Mode = Text.regex(/^0?[0-7]{3,4}$/, 'expected an octal mode, such as "0644"');

export function list<T extends z.ZodType>(item: T): z.ZodOptional<z.ZodArray<T>> {
  return z.array(item, 'expected a list').optional();
}

export function map<T extends z.ZodType>(
  value: T,
  key: z.ZodString = Filled,
): z.ZodOptional<z.ZodRecord<z.ZodString, T>> {
  return z
    .record(key, value, {
      error: (issue) => (issue.code === 'invalid_key' ? issue.issues[0]?.message : 'expected a map'),
    })
    .optional();
}

export function fields<Shape extends z.ZodRawShape>(shape: Shape): ReturnType<typeof z.strictObject<Shape>> {
  return z.strictObject(shape, {
    error: ({ code }) => (code === 'invalid_type' ? 'expected a map of fields' : undefined),
  });
}

function distinct(item: z.ZodString): z.ZodOptional<z.ZodArray<z.ZodString>> {
  return z
    .array(item, 'expected a list')
    .refine((items) => new Set(items).size === items.length, 'has an entry twice')
    .optional();
}

export const Identity = {
  schemaVersion: Text,
  name: Text.regex(
    /^[a-z\d]([a-z\d-]{0,62}[a-z\d])?$/,
    'expected 1 to 64 of a-z, 0-9 and "-", with no "-" at either end',
  ),
  displayName: Text.optional(),
  description: Text.optional(),
  version: Text.optional(),
  sourceURL: Text.optional(),
  licenses: distinct(Filled),
  extends: Text.optional(),
  locked: distinct(
    Text.regex(/^[a-z][a-zA-Z\d]*(\.[a-z][a-zA-Z\d]*)*$/, 'expected a dotted path, such as sandbox.image'),
  ),
  security: fields({ privileged: Flag.optional() }).optional(),
};

const step = { user: Text.optional(), description: Text.optional() };

export const Install = list(
  fields({ command: z.string('expected one string, which sh runs').min(1, 'must not be empty'), ...step }),
);

export const Startup = list(
  fields({
    command: z.array(Text, 'expected a list of a program and its arguments').min(1, 'must not be empty'),
    background: Flag.optional(),
    ...step,
  }),
);

export const InitFiles = list(
  fields({
    path: AbsolutePath,
    content: Text.refine(
      (text) => !/\$\{(?!WORKDIR\}|\{)[^}$]*\}/.test(text),
      'may use ${WORKDIR}, and no other ${...}',
    ).optional(),
    mode: Mode.optional(),
    onlyIfMissing: Flag.optional(),
    description: Text.optional(),
  }),
);

export const Ports = list(
  fields({
    container: Text.refine(
      (port) => /^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535,
      'expected a port from 1 to 65535',
    ),
    protocol: z.enum(['', 'tcp', 'udp'], 'expected tcp or udp').optional(),
    name: Text.optional(),
  }),
);

export const Volume = fields({
  path: AbsolutePath,
  type: z.enum(['', 'tmpfs'], 'expected tmpfs, or no type').optional(),
  size: Text.optional(),
  mode: Mode.optional(),
});

export const OAuth = {
  tokenEndpoint: fields({ host: Filled, path: Filled }),
  skipIfEnv: list(Text),
  responseFields: fields({
    accessToken: Text.optional(),
    refreshToken: Text.optional(),
    expiresIn: Text.optional(),
    scope: Text.optional(),
  }).optional(),
};

/** For a rule that spans fields. */
export function complain(context: z.RefinementCtx, path: PropertyKey[], message: string): void {
  context.addIssue({ code: 'custom', path, message });
}
