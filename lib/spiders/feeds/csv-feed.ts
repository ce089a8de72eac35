import { type Check, check, checkOptions, is } from '../../base/check.js';
import { findDelimiter, separatorHint } from '../../base/csv/delimiter.js';
import { extentOf, findHeader, sampleOf } from '../../base/csv/header.js';
import { csvRows, type Dialect, type RowFault } from '../../base/csv/rows.js';
import { requireEncoding } from '../../base/encoding.js';
import { SilklineError } from '../../base/error.js';
import type { Callback, Run } from '../../model/callback.js';
import type { CrawlResponse } from '../../model/response.js';
import { requireArgument } from '../arguments.js';
import { ColumnKeys } from './csv-keys.js';
import { feedText, isWebPage, type Warn, warnAbout } from './feed-text.js';
import { eachRecord, type Numbered } from './records.js';

/** Options for `csvFeed()`. Each one overrides what would otherwise be detected from the file. */
export interface CsvFeedOptions {
  /**
   * The text between two fields.
   * @default detected: a comma, a semicolon, a tab or a vertical bar
   */
  delimiter?: string;
  /**
   * The quote character. With `false`, quotes are ordinary characters.
   * @default '"'
   */
  quote?: string | false;
  /**
   * The encoding of a file without a byte order mark, such as `windows-1251`.
   * @default detected from the bytes and the Content-Type
   */
  encoding?: string;
  /**
   * The number of the header row, counted from 1 and including empty rows. Rows above it are skipped.
   * @default detected
   */
  headerRow?: number;
  /**
   * The column names for a file without a header, or a function that changes each name in the header. With
   * `headerRow`, a list of names replaces that row.
   * @default the names in the header
   */
  columns?: readonly string[] | ((name: string) => string);
}

type Row = Record<string, string>;

const SAMPLE_LENGTH = 64 * 1024;

const checks: Record<keyof CsvFeedOptions, Check> = {
  delimiter: check(
    'text without a line break',
    (value) => typeof value === 'string' && /^[^\r\n]+$/.test(value),
  ),
  quote: check(
    'one character, or false',
    (value) => value === false || (typeof value === 'string' && value.length === 1),
  ),
  encoding: is.name,
  headerRow: is.positive,
  columns: is.either(is.arrayOf(is.name), is.function),
};

interface Layout extends Dialect {
  /** The file without a `sep=` line. */
  text: string;
  /** The number of the header row, or 0 if there is none. */
  headerRow: number;
}

function layoutOf(content: string, options: CsvFeedOptions, url: string): Layout {
  const { line: hint, delimiter: hinted } = separatorHint(content);
  // DOS programs end a file with Ctrl-Z.
  const text = content.slice(hint.length, content.endsWith('\x1a') ? -1 : undefined);
  const head = text.slice(0, SAMPLE_LENGTH);
  const { quote = '"', delimiter = hinted ?? findDelimiter(head, quote, url), columns } = options;
  const headerRow =
    options.headerRow ?? (Array.isArray(columns) ? 0 : findHeader(sampleOf(head, { delimiter, quote })) + 1);
  return { text, delimiter, quote, headerRow };
}

function* rowsOf(layout: Layout, { columns }: CsvFeedOptions, warn: Warn): Generator<Numbered<Row>> {
  let keys = typeof columns === 'object' ? new ColumnKeys(columns) : undefined;
  let header: readonly string[] = [];
  let [number, rowCount, lastShortRow, strayQuotes] = [0, 0, 0, 0];
  const onFault = (fault: RowFault): void => {
    if (fault === 'cut off')
      warn(`is cut off inside a quoted field of row ${number + 1}, which is left out.`, { incomplete: true });
    else if (strayQuotes++ === 0)
      warn(`has a stray quote in row ${number + 1}. Such rows are read line by line.`);
  };
  for (const cells of csvRows(Buffer.from(layout.text), layout, onFault)) {
    if (++number < layout.headerRow || !cells.some(Boolean)) continue;
    if (!keys || number === layout.headerRow) {
      header = cells;
      keys ??= new ColumnKeys(
        cells.map((name) => (name && typeof columns === 'function' ? columns(name) : name)),
      );
      continue;
    }
    // Concatenated files repeat their header.
    if (extentOf(header) > 1 && header.every((name, at) => name === (cells[at] ?? ''))) continue;
    if (cells.length < keys.width) lastShortRow = number;
    rowCount++;
    yield { value: keys.objectOf(cells), number };
  }
  if (rowCount === 0) warn(keys ? 'has no rows below its header.' : 'has no rows.');
  else if (lastShortRow === number && !/[\r\n]/.test(layout.text.slice(-1))) {
    warn(
      `seems to be cut off: row ${number} lacks columns and a line end, so its last value may be incomplete.`,
    );
  }
}

export function csvFeedCallback(
  onRow: (row: Row, response: CrawlResponse, run: Run) => unknown,
  options: CsvFeedOptions = {},
): Callback {
  requireArgument('csvFeed()', '"onRow" first', onRow, is.function);
  checkOptions('csvFeed()', options, checks);
  if (options.encoding !== undefined) requireEncoding(options.encoding);
  return async function* (response, run): AsyncGenerator<object> {
    const { url } = response;
    const warn = warnAbout('feed', url, run);
    const text = await feedText(response, run, warn, options.encoding);
    if (isWebPage(text) || /^\s*(<\?xml|(\[\s*)?\{\s*")/.test(text.slice(0, 256))) {
      throw new SilklineError('NOT_A_FEED', `${url} is a web page, XML or JSON, not a CSV file.`);
    }
    const layout = layoutOf(text, options, url);
    if (layout.headerRow > 1 && options.headerRow === undefined) {
      run.log.info(
        `The header of ${url} is assumed to be row ${layout.headerRow}. If that is wrong, set "headerRow".`,
      );
    }
    yield* eachRecord(
      rowsOf(layout, options, warn),
      (row) => onRow(row, response, run),
      'row',
      response,
      run,
    );
  };
}
