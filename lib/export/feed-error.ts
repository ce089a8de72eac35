import { existsSync } from 'node:fs';
import { codeOf, messageOf, SilklineError } from '../base/error.js';

/** The error that ends a run whose output cannot be written. */
export function cannotWrite(where: string, thrown: unknown): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const full = codeOf(thrown) === 'ENOSPC' || codeOf(thrown) === 'EDQUOT';
  const why = full ? `the disk is full (${messageOf(thrown)})` : messageOf(thrown);
  return new SilklineError('FEED_FAILED', `Cannot write to ${where}: ${why}`, { cause: thrown });
}

/** The refusal to add to a file that is there already. */
export function cannotAppend(where: string, why: string): SilklineError {
  const advice = 'Choose another path, or replace it with -O or overwrite: true.';
  return new SilklineError('FEED_EXISTS', `${where} exists already, and ${why}. ${advice}`);
}

/** The refusal to resume a job whose file is not as the job left it. */
export function changed(path: string): SilklineError {
  const what = existsSync(path) ? 'has been shortened or edited' : 'is missing';
  const message = `${path} ${what}, but the job has written items to it. Put it back as it was, or start a new job.`;
  return new SilklineError('FEED_CHANGED', message);
}
