import { existsSync } from 'node:fs';
import { isDiskFull, messageOf, SilklineError } from '../base/error.js';

/** Creates the error that ends a run whose output cannot be written. */
export function cannotWrite(where: string, thrown: unknown): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const reason = isDiskFull(thrown) ? `the disk is full (${messageOf(thrown)})` : messageOf(thrown);
  return new SilklineError('FEED_FAILED', `Cannot write to ${where}: ${reason}`, { cause: thrown });
}

/** Creates the error for an existing file that cannot be appended to. */
export function cannotAppend(where: string, reason: string): SilklineError {
  const advice = 'Choose another path, or replace it with -O or overwrite: true.';
  return new SilklineError('FEED_EXISTS', `${where} exists already, and ${reason}. ${advice}`);
}

/** Creates the error for a job that cannot resume, because its output file is missing or was modified. */
export function feedChanged(path: string): SilklineError {
  const what = existsSync(path) ? 'has been shortened or edited' : 'is missing';
  const message = `${path} ${what}, but the job has written items to it. Restore the file, or start a new job.`;
  return new SilklineError('FEED_CHANGED', message);
}
