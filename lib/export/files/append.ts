import { encode } from '../../base/encoding.js';
import { codeOf, SilklineError } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { cannotAppend } from '../feed-error.js';
import { isSpooled } from '../options.js';
import { chosenFields } from '../rows.js';
import type { FeedTarget } from '../targets.js';
import { prepareCsvAppend } from './csv-append.js';
import { bytesBefore, sizeOf } from './disk.js';
import { bytesOf, type ExistingFile, readingEncoding, sampleOf } from './existing-file.js';
import { type FileState, newFileState } from './state.js';

type AppendState = Omit<FileState, 'offset'> | undefined;

async function lastBytes(source: ExistingFile): Promise<Buffer> {
  if (!source.gzip) return bytesBefore(source.path, sizeOf(source.path), 2);
  let last = Buffer.alloc(0);
  for await (const bytes of bytesOf(source)) last = Buffer.concat([last, bytes.subarray(-2)]).subarray(-2);
  return last;
}

async function prepareNdjsonAppend(source: ExistingFile, sample: string, log: Log): Promise<AppendState> {
  const { path, form } = source;
  // A line break right after the opening brace means indented JSON, not NDJSON.
  if (!/^\s*\{[ \t]*\S/.test(sample)) throw cannotAppend(path, 'it does not hold an object on each line');
  const eol = /\r?\n/.exec(sample)?.[0] ?? '\n';
  const last = await lastBytes(source);
  const endsIn = (char: string): boolean =>
    last.toString('hex').endsWith(encode(char, readingEncoding(form)).toString('hex'));
  if (endsIn('\n')) return { form: { ...form, eol } };
  if (!endsIn('}'))
    log.warn(`The last line of ${path} is incomplete. It is kept, and new items start on the next line.`);
  return { form: { ...form, eol }, lead: eol };
}

/**
 * Inspects an existing file, and returns the state from which to append to it. Returns undefined if the file is blank.
 * Throws if it cannot be appended to.
 */
export async function prepareAppend(
  path: string,
  target: FeedTarget,
  log: Log,
): Promise<FileState | undefined> {
  const { format, gzip, options } = target;
  if (format === 'json' || format === 'xml') {
    throw cannotAppend(path, `${format.toUpperCase()} cannot be appended to`);
  }
  if (isSpooled(format)) throw cannotAppend(path, `${format} files cannot be appended to`);
  const source: ExistingFile = { path, gzip, form: newFileState(format, options).form };
  try {
    const { text, encoding } = await sampleOf(source);
    if (text.trim() === '' && text.length < 1024) return undefined;
    source.form.encoding = encoding;
    const columns = options.header === false ? chosenFields(options)?.map(([, name]) => name) : undefined;
    const found = await (format === 'csv'
      ? prepareCsvAppend(source, text, columns)
      : prepareNdjsonAppend(source, text, log));
    if (!found) throw cannotAppend(path, 'it has no header');
    return { ...found, offset: sizeOf(path) };
  } catch (thrown) {
    if (thrown instanceof SilklineError) throw thrown;
    if (codeOf(thrown)?.startsWith('Z_')) throw cannotAppend(path, 'it is not a complete gzip file');
    if (!(thrown instanceof TypeError)) throw thrown;
    const reason = `it is not ${source.form.encoding} text. To append, name its encoding in the "encoding" option, such as windows-1252`;
    throw cannotAppend(path, reason);
  }
}
