import { createContext, Script } from 'node:vm';

const context = createContext();
const script = new Script('work()');

/**
 * Runs synchronous `work`, and says whether it finished within the time and the stack that it has.
 * A script's time-out is the only way to interrupt a regex on the thread that runs it.
 */
export function finishesWithin(milliseconds: number, work: () => void): boolean {
  context.work = work;
  try {
    script.runInContext(context, { timeout: milliseconds });
    return true;
  } catch (error) {
    if (error instanceof RangeError || isTimeout(error)) return false;
    throw error;
  } finally {
    context.work = undefined;
  }
}

// The error is made in the script's realm, so it is no instance of our Error.
function isTimeout(error: unknown): boolean {
  return (
    typeof error === 'object' &&
    error !== null &&
    'code' in error &&
    error.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
  );
}
