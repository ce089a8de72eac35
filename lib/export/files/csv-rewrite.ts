import { writeFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { encode } from '../../base/encoding.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { csvRecord } from '../formats/csv.js';
import { cellsOf, hasCells, linesOf } from './csv-lines.js';
import { type ExistingFile, readingEncoding, textOf } from './existing-file.js';
import { replaceFile } from './replace-file.js';

export async function headerOf(source: ExistingFile): Promise<string[]> {
  const { delimiter = ',' } = source.form;
  for await (const lines of linesOf(textOf({ ...source, truncated: true }), delimiter)) {
    const header = lines.find(hasCells);
    if (header) return header.unclosed ? [] : cellsOf(header, delimiter);
  }
  return [];
}

async function* paddedRecords(
  source: ExistingFile,
  columns: readonly string[],
  maxLines: number,
): AsyncGenerator<string> {
  const { delimiter = ',', eol = '\n' } = source.form;
  let pastHeader = false;
  let count = 0;
  for await (const lines of linesOf(textOf(source), delimiter)) {
    let text = '';
    for (const line of lines.slice(0, maxLines - count)) {
      const missing = Math.max(columns.length - line.cells, 0);
      let added = '';
      if (pastHeader) added = line.text === '' ? '' : delimiter.repeat(missing);
      else if (hasCells(line)) {
        pastHeader = true;
        if (missing > 0) added = csvRecord(['', ...columns.slice(line.cells)], delimiter);
      }
      text += line.text + added + (line.eol || eol);
      count++;
    }
    if (text !== '') yield text;
    if (count === maxLines) return;
  }
  if (Number.isFinite(maxLines)) throw new RangeError('it has fewer rows than the job wrote');
}

/**
 * Rewrites the file so that its header has all `columns` and every row has that many cells. Keeps at most `lines`
 * records.
 */
export async function rewriteCsv(
  source: ExistingFile,
  columns: readonly string[],
  lines = Infinity,
): Promise<void> {
  const encoding = readingEncoding(source.form);
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const text of paddedRecords(source, columns, lines)) {
      const plain = encode(text, encoding);
      yield source.gzip ? gzipSync(plain) : plain;
    }
  }
  try {
    await replaceFile(source.path, (tempPath) => writeFile(tempPath, bytes()));
  } catch (cause) {
    const message = `Cannot rewrite ${source.path} with its full header: ${messageOf(cause)}. The file is unchanged, and its columns are: ${columns.join(', ')}`;
    throw new SilklineError('FEED_FAILED', message, { cause });
  }
}
