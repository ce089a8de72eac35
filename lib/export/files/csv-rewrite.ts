import { realpathSync, statSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { encode } from '../../base/encoding.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { csvRecord } from '../formats/csv.js';
import { cellsOf, holdsCells, linesOf } from './csv-lines.js';
import { draftOf, syncFileName } from './disk.js';
import { readingEncoding, type Source, textOf } from './read-back.js';

export async function headerOf(source: Source): Promise<string[]> {
  const { delimiter = ',' } = source.form;
  for await (const lines of linesOf(textOf({ ...source, torn: true }), delimiter)) {
    const header = lines.find(holdsCells);
    if (header) return header.unclosed ? [] : cellsOf(header, delimiter);
  }
  return [];
}

async function* widened(source: Source, columns: readonly string[], most: number): AsyncGenerator<string> {
  const { delimiter = ',', eol = '\n' } = source.form;
  let named = false;
  let count = 0;
  for await (const lines of linesOf(textOf(source), delimiter)) {
    let text = '';
    for (const line of lines.slice(0, most - count)) {
      const missing = Math.max(columns.length - line.cells, 0);
      let added = '';
      if (named) added = line.text === '' ? '' : delimiter.repeat(missing);
      else if (holdsCells(line)) {
        named = true;
        if (missing > 0) added = csvRecord(['', ...columns.slice(line.cells)], delimiter);
      }
      text += line.text + added + (line.eol || eol);
      count++;
    }
    if (text !== '') yield text;
    if (count === most) return;
  }
  if (Number.isFinite(most)) throw new RangeError('it has lost rows');
}

/** Gives the file's header all `columns` and its rows their cells, in one atomic step. Keeps `lines` records at most. */
export async function rewriteCsv(
  source: Source,
  columns: readonly string[],
  lines = Infinity,
): Promise<void> {
  const path = realpathSync(source.path);
  const draft = draftOf(path);
  const encoding = readingEncoding(source.form);
  try {
    const file = await open(draft, 'w');
    try {
      // Some file systems have no modes.
      await file.chmod(statSync(path).mode).catch(() => {});
      for await (const text of widened(source, columns, lines)) {
        const bytes = encode(text, encoding);
        await file.appendFile(source.gzip ? gzipSync(bytes) : bytes);
      }
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
    syncFileName(path);
  } catch (cause) {
    await rm(draft, { force: true });
    const message = `Cannot rewrite ${source.path} with its full header: ${messageOf(cause)}. The file is as it was, and its columns are: ${columns.join(', ')}`;
    throw new SilklineError('FEED_FAILED', message, { cause });
  }
}
