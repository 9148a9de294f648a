/** The type of an activity failure that will pass. Its one detail is a `Retry`. */
export const RETRY_LATER = 'RetryLater';

/** The type of the failure that ends a workflow whose input cannot be used. */
export const INVALID_INPUT = 'InvalidInput';
