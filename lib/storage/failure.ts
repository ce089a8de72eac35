import { codeOf, messageOf, SilklineError } from '../base/error.js';

/** What a file system says when a name is at fault and the disk is not. */
const PATH_FAULTS: ReadonlySet<string | undefined> = new Set([
  'EEXIST',
  'EILSEQ',
  'EINVAL',
  'EISDIR',
  'ENAMETOOLONG',
  'ENOTDIR',
  'ENOTEMPTY',
]);

/** `doing` completes "Cannot …". */
export function storageError(
  cause: unknown,
  doing: string,
  onlyThisPath: boolean = PATH_FAULTS.has(codeOf(cause)),
): SilklineError {
  if (cause instanceof SilklineError && cause.code.startsWith('STORAGE_')) return cause;
  const full = codeOf(cause) === 'ENOSPC' || codeOf(cause) === 'EDQUOT';
  const why = full ? `the disk is full (${codeOf(cause)}). Free some space and run again.` : messageOf(cause);
  return new SilklineError(onlyThisPath ? 'STORAGE_PATH' : 'STORAGE_FAILED', `Cannot ${doing}: ${why}`, {
    cause,
  });
}
