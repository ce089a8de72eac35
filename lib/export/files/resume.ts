import { SilklineError } from '../../base/error.js';
import { feedChanged } from '../feed-error.js';
import { isSpooled } from '../options.js';
import type { FeedTarget } from '../targets.js';
import { sizeOf, tailHash } from './disk.js';
import type { FeedState, FileState } from './state.js';

/**
 * Handles a CSV file that was rewritten with more columns after the last checkpoint, which its wider header shows. The
 * saved byte offset is then invalid, so the file is truncated to the saved number of records instead. Returns false if
 * the file was not rewritten.
 */
async function resumeRewrittenCsv(path: string, gzip: boolean, state: FileState): Promise<boolean> {
  const { csv, form } = state;
  if (!csv) return false;
  const { headerOf, rewriteCsv } = await import('./csv-rewrite.js');
  const header = await headerOf({ path, gzip, form }).catch(() => []);
  if (header.length <= csv.width || header.length < csv.columns.length) return false;
  if (!csv.columns.every((name, index) => header[index] === name || header[index]?.includes('&#')))
    return false;
  const columns = [...csv.columns, ...header.slice(csv.columns.length)];
  await rewriteCsv({ path, gzip, form, truncated: true }, columns, csv.lines).catch((error) => {
    throw error.cause instanceof RangeError ? feedChanged(path) : error;
  });
  Object.assign(csv, { columns, width: columns.length });
  state.offset = sizeOf(path);
  delete state.lead;
  return true;
}

/**
 * Throws unless the file still contains what it did at the last checkpoint. May update `feed` for a rewritten CSV file.
 */
export async function checkResumable(
  path: string,
  { format, gzip }: FeedTarget,
  feed: FeedState,
): Promise<void> {
  const state = feed.file;
  if (format !== feed.format) {
    const message = `The job has written ${path} as ${feed.format}, and cannot continue in ${format}. Use the same format, or start a new job.`;
    throw new SilklineError('FEED_CHANGED', message);
  }
  // For these formats the state describes the spool, which `SpooledStorage` checks.
  if (isSpooled(format)) return;
  if (state.offset === 0 || (await resumeRewrittenCsv(path, gzip, state))) return;
  if (sizeOf(path) < state.offset || tailHash(path, state.offset) !== state.check) throw feedChanged(path);
}
