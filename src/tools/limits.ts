/** How long a process may run, unless the call or the tool says otherwise. */
export const DEFAULT_TIMEOUT_SECONDS = 10 * 60;
export const MAX_TIMEOUT_SECONDS = 24 * 60 * 60;
