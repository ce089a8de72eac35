import { rankDelimiters, separatorHint } from '../../base/csv/delimiter.js';
import { findHeader, sampleOf } from '../../base/csv/header.js';
import { cellsOf } from '../../base/csv/rows.js';
import type { ListContext } from './lines.js';
import { isSureUrlName, isUrlName, urlColumn, WHOLE_URL } from './url-column.js';

const HAS_URL = /(^|[\t;,|<("']|^\s*([-*•]|\d+[.)]?))\s*https?:\/\//i;
/** A host name with no scheme before it. The crawl says what is wrong with it. */
export const BARE_HOST: RegExp = /^([\p{L}\d-]+\.)+(\p{L}{2,}|\d+)(:\d+)?([/?#]\S*)?$|^localhost[:/]/u;
export const COMMENT: RegExp = /^\s*(#|\/\/)/;

/** Where the URLs of a table are. */
export interface Table {
  delimiter: string;
  /** The cells of the header, if it names a column of URLs. */
  header?: readonly string[];
  /** Without a header that names one, each row's first URL is taken. */
  column?: number;
  /** Where each name of the header starts in its line, if the columns are lined up with spaces. */
  starts?: readonly number[];
}

/** Whether a line has a URL as a value, and not in a sentence or a comment. */
export function isUrlLine(line: string): boolean {
  if (!HAS_URL.test(line)) return false;
  if (COMMENT.test(line)) return /^\s*#(?!\s*https?:)(?:(?!\s)[^\t;,|]*[\t;,|]|.*[\t;,|]https?:)/.test(line);
  return !/^[^\t;,|]*\w[:,]? +https?:/i.test(line.replace(/^\S*/, ''));
}

/** The cells of a line in which two or more spaces part the columns. */
export function alignedCells(line: string): { text: string; start: number }[] {
  return [...line.matchAll(/\S+(?: \S+)*/g)].map(({ 0: text, index }) => ({ text, start: index }));
}

export function hasUrl(cells: readonly string[]): boolean {
  return cells.some((cell) => WHOLE_URL.test(cell));
}

/** The table that `delimiter` makes, if its header names a column of URLs. */
function namedTable(head: string, delimiter: string): Table | undefined {
  const sample = sampleOf(head, { delimiter, quote: '"' });
  const at = findHeader(sample, isUrlName);
  const header = sample[at];
  if (!header || header.length < 2 || hasUrl(header)) return undefined;
  const rows = sample.slice(at + 1);
  const column = urlColumn(header, rows);
  if (column === undefined) return undefined;
  // A title such as "Links, March" is no header. Nor is a row below the data, but a title may cite a source.
  const isSure = isSureUrlName(header[column] as string);
  const withUrls = rows.filter(hasUrl);
  const isSplit = withUrls.filter((row) => row.length > 1).length * 2 > withUrls.length;
  const isBelowData = sample.slice(0, at).filter(hasUrl).length > (isSure ? 2 : 0);
  return (isSure || isSplit) && !isBelowData ? { delimiter, header, column } : undefined;
}

/** The table whose columns are lined up with spaces, if its header names a column of URLs. */
function alignedTable(lines: readonly string[]): Table | undefined {
  const rows = lines.map((line) =>
    alignedCells(line)
      .map(({ text }) => text)
      .join('\t'),
  );
  if (!rows.some((row) => row.includes('\t') && hasUrl(row.split('\t')))) return undefined;
  const table = namedTable(`${rows.join('\n')}\n`, '\t');
  const header = table && lines[rows.indexOf(table.header?.join('\t') ?? '')];
  return header ? { ...table, starts: alignedCells(header).map(({ start }) => start) } : undefined;
}

/** How surely `delimiter` parts columns: a URL may have a comma or a semicolon of its own. */
function evidence(
  delimiter: string,
  above: string,
  rows: readonly string[],
  isCsv: boolean,
): 'sure' | 'likely' | undefined {
  const table = rows.map((row) => cellsOf(row, delimiter));
  const width = table[0]?.length ?? 0;
  if (width < 2) return undefined;
  const startsLater = table.every((cells) => !hasUrl(cells.slice(0, 1)) && hasUrl(cells));
  const named = cellsOf(above, delimiter).length >= width;
  if (startsLater || named || rows.some((row) => row.includes(`"${delimiter}`))) return 'sure';
  if (table.some((cells) => cells.length < 2)) return undefined;
  const tails = rows.map((row) => row.slice(row.indexOf(delimiter) + 1).replace(/\s+#.*/, ''));
  if (delimiter === '\t' || tails.some((tail) => /\s|^[,;|]*$/.test(tail))) return 'sure';
  const partOfUrl = (tail: string): boolean =>
    /[/=?&]|\.(html?|php|aspx?)$/.test(tail.replace(/(^|[,;|])https?:.*/, ''));
  const inQuery = table.every(([first]) => first?.includes('='));
  if (table.some((cells) => cells.length !== width) || tails.some(partOfUrl)) return undefined;
  return isCsv || (rows.length > 1 && !inQuery) ? 'likely' : undefined;
}

/** Judges from a list's first lines whether it is a table. */
export function tableOf(lines: readonly string[], context: ListContext): Table | undefined {
  const head = `${lines.join('\n')}\n`;
  const hinted = separatorHint(head).delimiter;
  const delimiters = hinted ? [hinted] : rankDelimiters(head);
  for (const delimiter of delimiters) {
    const table = namedTable(head, delimiter);
    if (table) return table;
  }
  if (hinted) return { delimiter: hinted };
  const aligned = alignedTable(lines);
  if (aligned) return aligned;
  const before = lines.slice(0, Math.max(0, lines.findIndex(isUrlLine)));
  const above = before.findLast((line) => /[^\s,;|]/.test(line) && !/^\s*(#\s|\/\/)/.test(line)) ?? '';
  const rows = lines.filter(isUrlLine);
  const isCsv = /\.[ct]sv$/i.test(context.name);
  const verdicts = delimiters.map((delimiter) => evidence(delimiter, above, rows, isCsv));
  const sure = verdicts.indexOf('sure');
  const delimiter = delimiters[sure >= 0 ? sure : verdicts.indexOf('likely')];
  if (delimiter === undefined || (sure < 0 && isUrlName(above))) return undefined;
  if (sure < 0 && !isCsv) {
    const advice = 'If it is part of the URLs, put the header "url" in the first line.';
    context.warn(
      `Each line of ${context.name} has a "${delimiter}", so the text after it is read as another column. ${advice}`,
    );
  }
  return { delimiter };
}
