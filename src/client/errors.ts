/** Temporal's errors by name, so that recognising one does not load its client. */
export function isTemporalError(error: unknown, ...names: string[]): error is Error {
  return error instanceof Error && names.includes(error.name);
}
