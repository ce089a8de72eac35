import { SilklineError } from '../../base/error.js';
import { changed } from '../feed-error.js';
import type { Plan } from '../targets.js';
import { checkOf, sizeOf } from './disk.js';
import type { FeedState, FileState } from './state.js';

/**
 * A CSV file may have been closed, and so rewritten with its late columns, after the checkpoint. Its header shows
 * that. The offset then means nothing, but the number of records still does.
 */
async function resumeWidened(path: string, gzip: boolean, state: FileState): Promise<boolean> {
  const { csv, form } = state;
  if (!csv) return false;
  const { headerOf, rewriteCsv } = await import('./csv-rewrite.js');
  const header = await headerOf({ path, gzip, form }).catch(() => []);
  if (header.length <= csv.width || header.length < csv.columns.length) return false;
  if (!csv.columns.every((name, at) => header[at] === name || header[at]?.includes('&#'))) return false;
  const columns = [...csv.columns, ...header.slice(csv.columns.length)];
  await rewriteCsv({ path, gzip, form, torn: true }, columns, csv.lines).catch((error) => {
    throw error.cause instanceof RangeError ? changed(path) : error;
  });
  Object.assign(csv, { columns, width: columns.length });
  state.offset = sizeOf(path);
  delete state.lead;
  return true;
}

/** Throws unless the file still holds what it did at the checkpoint. */
export async function checkResumable(path: string, { format, gzip }: Plan, feed: FeedState): Promise<void> {
  const state = feed.file;
  if (format !== feed.format) {
    const message = `The job has written ${path} as ${feed.format}, and cannot go on in ${format}.`;
    throw new SilklineError('FEED_CHANGED', message);
  }
  if (state.offset === 0 || (await resumeWidened(path, gzip, state))) return;
  if (sizeOf(path) < state.offset || checkOf(path, state.offset) !== state.check) throw changed(path);
}
