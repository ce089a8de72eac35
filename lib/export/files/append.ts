import { encode } from '../../base/encoding.js';
import { codeOf, SilklineError } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { cannotAppend } from '../feed-error.js';
import { chosenFields } from '../rows.js';
import type { Plan } from '../targets.js';
import { continueCsv } from './csv-append.js';
import { bytesBefore, sizeOf } from './disk.js';
import { bytesOf, readingEncoding, type Source, sampleOf } from './read-back.js';
import { type FileState, newFile } from './state.js';

type Found = Omit<FileState, 'offset'> | undefined;

async function lastBytes(source: Source): Promise<Buffer> {
  if (!source.gzip) return bytesBefore(source.path, sizeOf(source.path), 2);
  let last = Buffer.alloc(0);
  for await (const bytes of bytesOf(source)) last = Buffer.concat([last, bytes.subarray(-2)]).subarray(-2);
  return last;
}

async function continueNdjson(source: Source, sample: string, log: Log): Promise<Found> {
  const { path, form } = source;
  // An object that opens and breaks the line at once is indented JSON.
  if (!/^\s*\{[ \t]*\S/.test(sample)) throw cannotAppend(path, 'it does not hold an object on each line');
  const eol = /\r?\n/.exec(sample)?.[0] ?? '\n';
  const last = await lastBytes(source);
  const endsIn = (char: string): boolean =>
    last.toString('hex').endsWith(encode(char, readingEncoding(form)).toString('hex'));
  if (endsIn('\n')) return { form: { ...form, eol } };
  if (!endsIn('}'))
    log.warn(`The last line of ${path} is cut short. It stays, and new items start below it.`);
  return { form: { ...form, eol }, lead: eol };
}

/** The state in which a file that holds something is continued; `undefined` if that is only blank. Throws if it cannot be. */
export async function continueFile(path: string, plan: Plan, log: Log): Promise<FileState | undefined> {
  const { format, gzip, options } = plan;
  if (format === 'json' || format === 'xml') {
    throw cannotAppend(path, `${format.toUpperCase()} cannot be appended to`);
  }
  const source: Source = { path, gzip, form: newFile(format, options).form };
  try {
    const { text, encoding } = await sampleOf(source);
    if (text.trim() === '' && text.length < 1024) return undefined;
    source.form.encoding = encoding;
    const columns = options.header === false ? chosenFields(options)?.map(([, name]) => name) : undefined;
    const found = await (format === 'csv'
      ? continueCsv(source, text, columns)
      : continueNdjson(source, text, log));
    if (!found) throw cannotAppend(path, 'it has no header');
    return { ...found, offset: sizeOf(path) };
  } catch (thrown) {
    if (thrown instanceof SilklineError) throw thrown;
    if (codeOf(thrown)?.startsWith('Z_')) throw cannotAppend(path, 'it is not whole gzip');
    if (!(thrown instanceof TypeError)) throw thrown;
    const why = `it is not ${source.form.encoding} text. To append, name its encoding in the "encoding" option, such as windows-1252`;
    throw cannotAppend(path, why);
  }
}
