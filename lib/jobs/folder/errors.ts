import { constants } from 'node:os';
import { messageOf, SilklineError } from '../../base/error.js';

export function damaged(folder: string, detail: string, cause?: unknown): SilklineError {
  const message = `The job in ${folder} is damaged: ${detail}. Restore the folder from a copy, or remove it to start again.`;
  return new SilklineError('JOB_DAMAGED', message, { cause });
}

export function diskFull(folder: string, detail: string, cause?: unknown): SilklineError {
  const message = `There is no room to write the job in ${folder} (${detail}). Free some space and run it again: it resumes from its last checkpoint.`;
  return new SilklineError('DISK_FULL', message, { cause });
}

const DISK_FULL_REASONS: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'a file has reached the size limit',
  // lmdb reports a partial write as EIO.
  EIO: 'a write was incomplete, so the disk is full or failing',
};

/** Converts an error from the file system, from lmdb or from parsing a stored value to a coded error. */
export function toJobError(folder: string, thrown: unknown): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const { code } = Object(thrown) as { code?: string | number };
  const name = Object.entries(constants.errno).find((entry) => entry.includes(code as string))?.[0] ?? '';
  const reason = DISK_FULL_REASONS[name];
  if (reason) return diskFull(folder, reason, thrown);
  // lmdb's own error codes are negative, and the operating system's are positive.
  if (thrown instanceof SyntaxError || Number(code) < 0) return damaged(folder, messageOf(thrown), thrown);
  const message = `Cannot use ${folder} as a job folder: ${messageOf(thrown)}`;
  return new SilklineError('JOB_FOLDER', message, { cause: thrown });
}
