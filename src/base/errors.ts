/**
 * A failure that a person can act on. `message` names the cause and the next step, so it is shown as it is,
 * without a stack trace. `code` is for programs, and docs/api.md lists those that they can rely on.
 */
export class HoldfastError extends Error {
  override readonly name: string = 'HoldfastError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether `error` carries one of these codes, such as `ENOENT`. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** For `.catch`: turns the named system errors into `undefined` and lets the others through. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  };
}
