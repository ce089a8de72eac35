import { cannotAppend } from '../feed-error.js';
import type { CsvLayout } from '../formats/format.js';
import { cellsOf, hasCells, type Line, LineSplitter, linesOf, SEPARATOR_LINE } from './csv-lines.js';
import { type ExistingFile, textOf } from './existing-file.js';
import type { FileState } from './state.js';

const DELIMITERS: readonly string[] = [',', ';', '\t', '|'];

function firstLines(sample: string, delimiter: string): Line[] {
  const lines: Line[] = [];
  for (const line of new LineSplitter(delimiter).split(`${sample}\n`)) {
    if (hasCells(line) && lines.push(line) === 50) break;
  }
  return lines;
}

/**
 * Detects the delimiter. Among those that split the header, it picks the one that gives the most rows of the header's
 * width.
 */
function delimiterOf(path: string, sample: string, preferred: string): string {
  const declared = SEPARATOR_LINE.exec(sample)?.[1];
  if (declared) return declared;
  const candidates = [...new Set([preferred, ...DELIMITERS])].map((delimiter) => {
    const [width = 0, ...rows] = firstLines(sample, delimiter).map(({ cells }) => cells);
    return { delimiter, width, rows, matchingRows: rows.filter((cells) => cells === width).length };
  });
  const [best] = candidates.filter(({ width }) => width > 1).sort((a, b) => b.matchingRows - a.matchingRows);
  if (best) return best.delimiter;
  if (!candidates.some(({ rows }) => rows.length > 1 && rows.slice(-2).every((cells) => cells > 1)))
    return preferred;
  throw cannotAppend(path, 'its first row is narrower than the rest, so it is a title and not a header');
}

function checkRow(path: string, line: Line, number: number, columns: readonly string[]): void {
  if (line.unclosed) throw cannotAppend(path, `its row ${number} has a quote that is never closed`);
  // A spreadsheet pads a title row with empty cells to the width of the table.
  const title = columns.length > 1 && columns.slice(1).every((name) => name.trim() === '');
  if (line.filled <= (title ? 1 : columns.length)) return;
  throw cannotAppend(
    path,
    `its row ${number} has more cells than its first row has names. Either the first row is a title, or a crawl was killed before it added new columns to the header`,
  );
}

/** Validates the whole file, and returns its dialect and layout. `columns` is given for a file that has no header. */
export async function prepareCsvAppend(
  source: ExistingFile,
  sample: string,
  columns: string[] | undefined,
): Promise<Omit<FileState, 'offset'> | undefined> {
  const { path } = source;
  const delimiter = delimiterOf(path, sample, source.form.delimiter ?? ',');
  let header = columns;
  let eol = '';
  let ended = true;
  let count = 0;
  for await (const lines of linesOf(textOf(source), delimiter)) {
    for (const line of lines) {
      count++;
      if (header || line.unclosed) checkRow(path, line, count, header ?? []);
      else if (hasCells(line)) header = cellsOf(line, delimiter);
      eol ||= line.eol;
      ended = line.eol !== '';
    }
  }
  if (!header) return undefined;
  eol ||= '\n';
  const csv: CsvLayout = { columns: header, width: header.length, inherited: header.length, lines: count };
  return { form: { ...source.form, delimiter, eol }, csv, ...(!ended && { lead: eol }) };
}
