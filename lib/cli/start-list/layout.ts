import type { ListContext } from './lines.js';

const DELIMITERS: readonly string[] = ['\t', ';', ',', '|'];
const URL_HEADER = /^((start|page|product)[ _-]?)?(urls?|uri|links?|address|href|loc|website)$/i;

export const WHOLE_URL: RegExp = /^https?:\/\//i;
export const HAS_URL: RegExp = /(^|[\t;,|<("']|^\s*([-*•]|\d+[.)]?))\s*https?:\/\//i;
/** A host name with no scheme before it. The crawl says what is wrong with it. */
export const BARE_HOST: RegExp = /^([\p{L}\d-]+\.)+(\p{L}{2,}|\d+)(:\d+)?([/?#]\S*)?$|^localhost[:/]/u;

/** Where the URLs of a table are. */
export interface Table {
  delimiter: string;
  /** Without a header that names one, each row's first URL is taken. */
  column: number | undefined;
}

/** A row's cells; `undefined` while a quoted cell is still open, to go on in the next line. */
export function cellsOf(row: string, delimiter: string): string[] | undefined {
  if (!row.includes('"')) return row.split(delimiter).map((cell) => cell.trim());
  const cells: string[] = [];
  for (const part of row.split(delimiter)) {
    const open = isOpen(cells.at(-1));
    cells.push(open ? cells.pop() + delimiter + part : part);
  }
  if (isOpen(cells.at(-1))) return undefined;
  return cells.map((cell) =>
    cell
      .trim()
      .replace(/^"(.*)"$/s, (_, inner: string) => inner.replaceAll('""', '"'))
      .trim(),
  );
}

function isOpen(cell: string | undefined): boolean {
  return cell !== undefined && /^\s*"/.test(cell) && cell.split('"').length % 2 === 0;
}

/** How surely `delimiter` parts columns: a URL may have a comma or a semicolon of its own. */
function evidence(
  delimiter: string,
  header: string,
  rows: readonly string[],
  isCsv: boolean,
): 'sure' | 'likely' | undefined {
  const table = rows.map((row) => cellsOf(row, delimiter) ?? cellsOf(`${row}"`, delimiter) ?? []);
  const width = table[0]?.length ?? 0;
  if (width < 2) return undefined;
  const startsLater = table.every(
    (cells) => !WHOLE_URL.test(cells[0] ?? '') && cells.some((cell) => WHOLE_URL.test(cell)),
  );
  const named = (cellsOf(header, delimiter)?.length ?? 0) >= width;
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

/** Judges from the line before the first URL, and the first rows, whether the list is a table. */
export function tableOf(header: string, rows: readonly string[], context: ListContext): Table | undefined {
  const isCsv = /\.[ct]sv$/i.test(context.name);
  const verdicts = DELIMITERS.map((delimiter) => evidence(delimiter, header, rows, isCsv));
  const sure = verdicts.indexOf('sure');
  const delimiter = DELIMITERS[sure >= 0 ? sure : verdicts.indexOf('likely')];
  if (delimiter === undefined || (sure < 0 && URL_HEADER.test(header.replaceAll('"', '').trim())))
    return undefined;
  if (sure < 0 && !isCsv) {
    const advice = 'If it is part of the URLs, put the header "url" in the first line.';
    context.warn(
      `Each line of ${context.name} has a "${delimiter}", so what follows it is taken for another column. ${advice}`,
    );
  }
  const table = rows.map((row) => cellsOf(row, delimiter) ?? []);
  const holdsUrls = (at: number): boolean => table.some((cells) => WHOLE_URL.test(cells[at] ?? ''));
  const column =
    cellsOf(header, delimiter)?.findIndex((name, at) => URL_HEADER.test(name) && holdsUrls(at)) ?? -1;
  return { delimiter, column: column < 0 ? undefined : column };
}
