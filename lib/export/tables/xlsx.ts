import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import type { Row } from '../feed.js';
import { type SpoolReader, valueIn } from './spool-reader.js';
import { ColumnLayout, SheetColumn } from './xlsx-cells.js';
import { type SheetRange, SPREADSHEET_NAMESPACE, sheetPath, workbookParts, XML_HEAD } from './xlsx-parts.js';

/** Excel's limit, which includes the header. */
const MAX_SHEET_ROWS = 1_048_576;
const FROZEN_HEADER =
  '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>' +
  '<selection pane="bottomLeft" activeCell="A2" sqref="A2"/></sheetView></sheetViews>';

async function measure(spool: SpoolReader): Promise<{ columns: SheetColumn[]; rowCount: number }> {
  const layouts = new Map<string, ColumnLayout>();
  let rowCount = 0;
  for await (const { rows } of spool.chunks()) {
    rowCount += rows.length;
    for (const row of rows) {
      for (const name of Object.keys(row)) {
        if (!layouts.has(name)) layouts.set(name, new ColumnLayout());
        layouts.get(name)?.measure(row[name]);
      }
    }
  }
  const names = [...spool.columns.keys()];
  return { columns: names.map((name, index) => new SheetColumn(name, index, layouts.get(name))), rowCount };
}

/** Yields the spool's rows in arrays, none of which has rows of two sheets. */
async function* rowsBySheet(spool: SpoolReader, itemsPerSheet: number): AsyncGenerator<Row[]> {
  let count = 0;
  for await (const { rows } of spool.chunks()) {
    while (rows.length > 0) {
      const part = rows.splice(0, itemsPerSheet - (count % itemsPerSheet));
      count += part.length;
      yield part;
    }
  }
}

/** Yields the XML of one sheet, and takes only this sheet's rows from `source`. */
async function* sheetXml(
  columns: readonly SheetColumn[],
  { lastColumn, lastRow }: SheetRange,
  source: AsyncIterator<Row[]>,
): AsyncGenerator<string> {
  yield `${XML_HEAD}<worksheet xmlns="${SPREADSHEET_NAMESPACE}">`;
  if (lastColumn === undefined) return yield '<sheetData/></worksheet>';
  const range = `A1:${lastColumn}${lastRow}`;
  const widths = columns.map(
    ({ width }, index) => `<col min="${index + 1}" max="${index + 1}" width="${width}" customWidth="1"/>`,
  );
  yield `<dimension ref="${range}"/>${FROZEN_HEADER}<cols>${widths.join('')}</cols>`;
  yield `<sheetData><row r="1">${columns.map((column) => column.header()).join('')}</row>`;
  for (let number = 1; number < lastRow; ) {
    let xml = '';
    for (const row of (await source.next()).value as Row[]) {
      xml += `<row r="${++number}">`;
      for (const column of columns) xml += column.cell(valueIn(row, column.name), number);
      xml += '</row>';
    }
    yield xml;
  }
  yield `</sheetData><autoFilter ref="${range}"/></worksheet>`;
}

/**
 * Converts a spool to an Excel workbook, and returns the number of cut cells of each column that has any. Strings are
 * written inline, because a table of shared strings would have to stay in memory. Only tests give `maxSheetRows`.
 */
export async function writeXlsx(
  spool: SpoolReader,
  path: string,
  maxSheetRows: number = MAX_SHEET_ROWS,
): Promise<Map<string, number>> {
  const { columns, rowCount } = await measure(spool);
  const itemsPerSheet = maxSheetRows - 1;
  const sheets = Array.from({ length: Math.ceil(rowCount / itemsPerSheet) || 1 }, (_, index) => ({
    lastColumn: columns.at(-1)?.letters,
    lastRow: 1 + Math.min(itemsPerSheet, rowCount - index * itemsPerSheet),
  }));

  const zip = new ZipFile();
  const file = createWriteStream(path);
  const fail = (error: Error): unknown => file.destroy(error);
  zip.on('error', fail);
  // Without the extended timestamp, the entries have no extra fields, like those that Excel writes.
  const options = { forceDosTimestamp: true };
  for (const [name, xml] of Object.entries(workbookParts(sheets)))
    zip.addBuffer(Buffer.from(XML_HEAD + xml), name, options);
  const source = rowsBySheet(spool, itemsPerSheet);
  for (const [index, range] of sheets.entries()) {
    const xml = Readable.from(sheetXml(columns, range, source), { objectMode: false });
    zip.addReadStream(xml.on('error', fail), sheetPath(index), options);
  }
  zip.end();
  try {
    await pipeline(zip.outputStream, file);
  } finally {
    await source.return(undefined);
  }
  return new Map(
    columns.filter(({ cellsCut }) => cellsCut > 0).map(({ name, cellsCut }) => [name, cellsCut]),
  );
}
