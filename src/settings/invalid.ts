import { HoldfastError } from '../base/errors.js';
import { shorten, visibleLine } from '../base/text.js';

/** `place` is a file, with `:line:column` where the fault has one. */
export function invalidSettings(place: string, cause: string): HoldfastError {
  const message = `Cannot use the settings in ${place}: ${shorten(cause, 500).replace(/\.$/, '')}. Fix the file, then try again.`;
  return new HoldfastError('invalid_settings', visibleLine(message));
}
