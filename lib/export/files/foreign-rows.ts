import { existsSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { codeOf, SilklineError } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { feedChanged } from '../feed-error.js';
import { isSpooled } from '../options.js';
import type { FeedTarget } from '../targets.js';
import { prepareAppend } from './append.js';
import { linesOf } from './csv-lines.js';
import { bytesBefore, sizeOf, tailHash } from './disk.js';
import { textOf } from './existing-file.js';
import { lastBatch } from './names.js';
import { type FeedState, type FileState, newFileState } from './state.js';

/** What the job itself writes after its last row: the end of a JSON or XML document, or a whole empty one. */
const DOCUMENT_END: RegExp =
  /^[\x80-\xff]{0,3}\s*(?:\[?\s*\]|(?:<\?xml[^<>]*>\s*)?(?:<[^<>]+>\s*)?<[^<>]+>)?\s*$/;
const MAX_END_BYTES = 4096;

function cannotKeep(path: string, cause?: unknown): SilklineError {
  const message = `Something else has appended to ${path} since the job stopped, so the job cannot continue that file. Move the added content to another file, or start a new job.`;
  return new SilklineError('FEED_CHANGED', message, { cause });
}

function endsAsClosed(path: string, gzip: boolean, offset: number): boolean {
  const size = sizeOf(path);
  if (size - offset > MAX_END_BYTES) return false;
  const bytes = bytesBefore(path, size, size - offset);
  try {
    return DOCUMENT_END.test((gzip ? gunzipSync(bytes) : bytes).toString('latin1').replaceAll('\0', ''));
  } catch {
    return false;
  }
}

/** The size says nothing of a CSV file, because closing it may have written a header or widened every row. */
async function hasMoreRecords(path: string, gzip: boolean, { form, csv }: FileState): Promise<boolean> {
  let count = 0;
  for await (const lines of linesOf(textOf({ path, gzip, form, truncated: true }), form.delimiter ?? ','))
    count += lines.length;
  return count > (csv?.lines ?? 0);
}

async function adoptRows(path: string, target: FeedTarget, state: FeedState, log: Log): Promise<void> {
  const { format, gzip, options } = target;
  const own = state.file;
  if (format !== state.format || isSpooled(format) || sizeOf(path) <= own.offset) return;
  if (!(own.csv ? await hasMoreRecords(path, gzip, own) : !endsAsClosed(path, gzip, own.offset))) return;
  const intact = own.offset === 0 || tailHash(path, own.offset) === own.check;
  if (!intact && !own.csv) throw feedChanged(path);
  const file = await prepareAppend(path, { ...target, options: { ...options, ...own.form } }, log).catch(
    (error) => {
      throw codeOf(error) === 'FEED_EXISTS' ? cannotKeep(path, error) : error;
    },
  );
  if (!file) return;
  // Only a new column explains why the job's own rows have changed.
  if (!intact && (file.csv?.width ?? 0) <= (own.csv?.width ?? 0)) throw feedChanged(path);
  state.file = { ...file, check: tailHash(path, file.offset) };
  if (own.offset > 0) log.info(`${path} had other rows appended while the job was stopped. They are kept.`);
}

/**
 * After a clean stop, whatever lies beyond the job's state was written by something else. This moves `state` past it,
 * so that resuming does not cut it off. `pathOf` gives a batch's path, or with `undefined` the path's template.
 */
export async function keepForeignRows(
  target: FeedTarget,
  state: FeedState,
  pathOf: (batch: number | undefined) => string,
  log: Log,
): Promise<void> {
  const firstUnused = state.batch + (state.rotated && state.rows === 0 ? 0 : 1);
  if (!target.options.batch || !existsSync(pathOf(firstUnused)))
    return adoptRows(pathOf(state.batch), target, state, log);
  const file = newFileState(state.format, { ...target.options, ...state.file.form });
  Object.assign(state, { batch: lastBatch(pathOf(undefined)) + 1, rows: 0, rotated: true, file });
}
