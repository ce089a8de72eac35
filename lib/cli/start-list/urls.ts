import { rowState } from '../../base/csv/rows.js';
import { COMMENT, isUrlLine, type Table, tableOf } from './layout.js';
import { type Batch, invalidList, type ListContext, readLines } from './lines.js';
import { cellsIn, nextTable, urlsIn, urlsInRow } from './row.js';

/** The layout is judged from the lines before the first URL, and from this many after it if they have arrived. */
const SAMPLE_LINES = 50;
const MAX_WARNINGS = 10;
/** The most lines that are held back: before the first URL, or inside a quoted cell that may lack its closing quote. */
const MAX_HELD_LINES = 1000;

interface Line {
  text: string;
  number: number;
}

/** Whether a line has nothing but separators, brackets and rules. DOS programs end a file with Ctrl-Z. */
function isEmpty(text: string): boolean {
  return /^[\s\p{Cc},;|"`[\]:+=-]*$/u.test(text);
}

/** Extracts URLs from lines. Text before the first URL is treated as a title or a header. */
class UrlListParser {
  found = 0;
  skipped = 0;
  hasTitle = false;
  readonly #context: ListContext;
  #lineCount = 0;
  /** The first lines, until the layout is known. */
  #head: Line[] | undefined = [];
  #table: Table | undefined;
  #isAboveHeader = false;
  #isBelowGap = false;
  /** The doubts that have been logged. Each is logged for its first line only. */
  readonly #doubts: Set<string> = new Set();
  /** The lines of a row whose quoted cell is not closed yet. */
  #openRow: Line[] = [];

  constructor(context: ListContext) {
    this.#context = context;
  }

  *read({ lines, rest }: Batch): Generator<string> {
    for (const [at, text] of lines.entries()) {
      const line = { text, number: ++this.#lineCount };
      if (!this.#head) yield* this.#readLine(line);
      else if (this.#head.push(line) > MAX_HELD_LINES || isUrlLine(text)) {
        // In a batch this short, `rest` is probably a last line without a line end, and not part of a longer line.
        const following = lines.slice(at + 1, at + SAMPLE_LINES);
        yield* this.#readHead(lines.length < 10 ? [...following, rest] : following);
      }
    }
  }

  *end(): Generator<string> {
    yield* this.#readHead([]);
    while (this.#openRow.length > 0) yield* this.#splitOpenRow();
  }

  *#readHead(following: readonly string[]): Generator<string> {
    const head = this.#head;
    if (!head) return;
    this.#head = undefined;
    this.#table = tableOf([...head.map(({ text }) => text), ...following], this.#context);
    this.#isAboveHeader = this.#table?.header !== undefined;
    for (const line of head) yield* this.#readLine(line);
  }

  *#readLine(line: Line): Generator<string> {
    const { text } = line;
    if (!this.#table) return yield* isEmpty(text) || COMMENT.test(text) ? [] : this.#take(urlsIn(text), line);
    const isInsideCell = this.#openRow.push(line) > 1;
    if (this.#openRow.length > MAX_HELD_LINES) return yield* this.#splitOpenRow();
    if (isInsideCell && !text.includes('"')) return;
    const row = this.#openRow.map((each) => each.text).join('\n');
    const state = rowState(row, this.#table.delimiter);
    if (state === 'open') return;
    if (state === 'stray' && isInsideCell) return yield* this.#splitOpenRow();
    const [{ number }] = this.#openRow.splice(0) as [Line];
    yield* this.#readRow({ text: row, number }, this.#table);
  }

  /** Takes the quote that opened a cell for a stray one, and reads the lines after it as rows of their own. */
  *#splitOpenRow(): Generator<string> {
    const [first, ...others] = this.#openRow.splice(0) as [Line, ...Line[]];
    yield* this.#readRow(first, this.#table as Table);
    for (const line of others) yield* this.#readLine(line);
  }

  #readRow(line: Line, table: Table): string[] {
    const isBelowGap = this.#isBelowGap;
    this.#isBelowGap = isEmpty(line.text);
    if (this.#isBelowGap) return [];
    const cells = cellsIn(line.text, table);
    // Concatenated files repeat their header.
    if (table.header?.every((name, at) => name === (cells[at] ?? ''))) {
      this.#isAboveHeader = false;
      this.hasTitle = true;
      return [];
    }
    if (this.#isAboveHeader) {
      if (isUrlLine(line.text)) this.#skip(line, 'is above the header, and is skipped');
      return [];
    }
    // "#1 Dad mug" and "#N/A" are values. A comment is a line of one cell, or a URL that is switched off.
    if (COMMENT.test(line.text) && (cells.length === 1 || /^\s*(#|\/\/)\s*https?:/i.test(line.text)))
      return [];
    const { urls, doubt } = urlsInRow(cells, table);
    if (doubt) this.#doubt(line, doubt);
    const next = urls.length === 0 ? nextTable(cells, table, isBelowGap) : undefined;
    if (!next) return this.#take(urls, line);
    if (!table.header && this.found > 0)
      this.#doubt(line, 'is a header, but the URLs above it were read too');
    this.#table = next;
    this.hasTitle = true;
    return [];
  }

  #take(urls: string[], line: Line): string[] {
    this.found += urls.length;
    if (urls.some((url) => url.includes(' ')))
      this.#doubt(line, 'has a space in its URL. If the rest is a note, put a tab or " # " before it');
    if (urls.length > 0) return urls;
    if (this.found === 0 && !this.#table?.header && !line.text.includes('://')) this.hasTitle = true;
    else this.#skip(line, 'has no http(s) URL');
    return urls;
  }

  #doubt({ text, number }: Line, doubt: string): void {
    if (this.#doubts.has(doubt)) return;
    this.#doubts.add(doubt);
    this.#context.warn(`Line ${number} of ${this.#context.name} ${doubt}: ${text.slice(0, 80)}`);
  }

  #skip({ text, number }: Line, problem: string): void {
    if (++this.skipped > MAX_WARNINGS) return;
    this.#context.warn(`Line ${number} of ${this.#context.name} ${problem}: ${text.slice(0, 80)}`);
  }
}

/** The URLs of a list as people save it: one a line, or a column of a spreadsheet. */
export async function* urlsOf(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<string> {
  const parser = new UrlListParser(context);
  for await (const batch of readLines(input, context)) yield* parser.read(batch);
  yield* parser.end();
  const { skipped, found, hasTitle } = parser;
  if (skipped > MAX_WARNINGS)
    context.warn(`In all, ${skipped} lines of ${context.name} have no http(s) URL.`);
  if (found > 0 || !(hasTitle || skipped > 0)) return;
  throw invalidList(context, 'has no URL. Write one full URL on each line, such as https://example.com/.');
}
