import { codeOf, isDiskFull, messageOf, SilklineError } from '../base/error.js';
import type { Trouble } from './outage.js';

/** File system errors that concern one path. The rest of the store is still usable. */
const PATH_ERROR_CODES: ReadonlySet<string | undefined> = new Set([
  'EEXIST',
  'EILSEQ',
  'EINVAL',
  'EISDIR',
  'ENAMETOOLONG',
  'ENOTDIR',
  'ENOTEMPTY',
]);

/**
 * Wraps an error as STORAGE_PATH if it affects only one path, and otherwise as STORAGE_FAILED. `action` completes the
 * message "Cannot …".
 */
export function storageError(
  cause: unknown,
  action: string,
  onlyThisPath: boolean = PATH_ERROR_CODES.has(codeOf(cause)),
): SilklineError {
  if (cause instanceof SilklineError && cause.code.startsWith('STORAGE_')) return cause;
  const why = isDiskFull(cause)
    ? `the disk is full (${codeOf(cause)}). Free some space and run again.`
    : messageOf(cause);
  return new SilklineError(onlyThisPath ? 'STORAGE_PATH' : 'STORAGE_FAILED', `Cannot ${action}: ${why}`, {
    cause,
  });
}

const TROUBLES: WeakMap<object, Trouble> = new WeakMap();

/** Creates a STORAGE_FAILED error that may pass. `RetryingStore` repeats the operation that throws it. */
export function transientStorageError(cause: unknown, action: string, trouble: Trouble): SilklineError {
  const error = storageError(cause, action, false);
  TROUBLES.set(error, trouble);
  return error;
}

/** Returns the trouble that `transientStorageError` was given, or undefined for any other error. */
export function troubleOf(error: unknown): Trouble | undefined {
  return TROUBLES.get(error as object);
}
