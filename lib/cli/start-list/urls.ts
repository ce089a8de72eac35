import { BARE_HOST, cellsOf, HAS_URL, type Table, tableOf, WHOLE_URL } from './layout.js';
import { type Batch, invalidList, type ListContext, readLines } from './lines.js';

const SAMPLE_LINES = 50;
const MAX_WARNINGS = 10;
/** A quoted cell with more lines than this is assumed to lack its closing quote. */
const MAX_CELL_LINES = 100;

/** A comment, or a line with nothing but separators and brackets. */
function isEmpty(line: string): boolean {
  return /^\s*(#|\/\/)|^[\s,;|"[\]]*$/.test(line);
}

/**
 * The URLs in a line that is not a table row. A leading bullet, surrounding quotes and a trailing comment are
 * removed.
 */
function urlsIn(line: string): string[] {
  const text = line.trim().replace(/^([-*•]|\d+[.)]?)\s+/, '');
  const wrapped = /^(?:"(.*)"|'(.*)'|<(.*)>|\[.*\]\((.*)\))\s*[,;]?\s*(#.*)?$/.exec(text);
  const inner =
    wrapped?.slice(1, 5).find(Boolean)?.trim() ?? text.replace(/\s+#.*|\t.*|\s\s(?!\s*https?:).*/i, '');
  if (WHOLE_URL.test(inner)) return inner.split(/[,;]?\s+(?=https?:\/\/)/i);
  return BARE_HOST.test(inner) ? [inner] : [];
}

/** Extracts URLs from lines. Text before the first URL is treated as a title or a header. */
class UrlListParser {
  found = 0;
  skipped = 0;
  readonly #context: ListContext;
  #lineNumber = 0;
  #header = '';
  #layoutKnown = false;
  #table: Table | undefined;
  /** The lines of a row whose quoted cell is not closed yet. */
  #pendingLines: string[] = [];

  constructor(context: ListContext) {
    this.#context = context;
  }

  get hasText(): boolean {
    return this.#header !== '';
  }

  *read({ lines, rest }: Batch): Generator<string> {
    for (const [at, line] of lines.entries()) {
      this.#lineNumber++;
      if (this.#pendingLines.length === 0 && isEmpty(line) && !(!this.#layoutKnown && /^#[,;\t]/.test(line)))
        continue;
      if (
        !this.#layoutKnown &&
        HAS_URL.test(line) &&
        !/^[^\t;,|]*\w[:,]? +https?:/i.test(line.replace(/^\S*/, ''))
      ) {
        // In a batch this short, `rest` is probably a last line without a line end, and not part of a longer
        // line.
        const sample = lines.length < 10 ? [...lines.slice(at), rest] : lines.slice(at, at + SAMPLE_LINES);
        const rows = sample.filter((row) => HAS_URL.test(row) && !isEmpty(row));
        this.#table = tableOf(this.#header, rows, this.#context);
        this.#layoutKnown = true;
      }
      yield* this.#parseLine(line);
    }
  }

  /** Reads the lines that were buffered after an unclosed quote as separate rows. */
  *flush(): Generator<string> {
    for (const line of this.#pendingLines.splice(0))
      if (!isEmpty(line)) yield* this.#parseLine(line.replaceAll('"', ''));
  }

  *#parseLine(line: string): Generator<string> {
    let urls: string[];
    if (this.#table) {
      const { delimiter, column } = this.#table;
      const cells = cellsOf([...this.#pendingLines, line].join('\n'), delimiter);
      if (!cells) return yield* this.#pendingLines.push(line) > MAX_CELL_LINES ? this.flush() : [];
      this.#pendingLines = [];
      const candidates = column === undefined ? cells : [cells[column] ?? ''];
      const url =
        candidates.find((cell) => WHOLE_URL.test(cell)) ?? candidates.find((cell) => BARE_HOST.test(cell));
      urls = url === undefined ? [] : [url];
    } else urls = urlsIn(line);
    this.found += urls.length;
    yield* urls;
    if (urls.length > 0) return;
    if (this.found === 0 && !this.#layoutKnown && !line.includes('://')) this.#header = line;
    else if (++this.skipped <= MAX_WARNINGS) {
      this.#context.warn(
        `Line ${this.#lineNumber} of ${this.#context.name} has no http(s) URL: ${line.slice(0, 80)}`,
      );
    }
  }
}

/** The URLs of a list as people save it: one a line, or a column of a spreadsheet. */
export async function* urlsOf(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<string> {
  const parser = new UrlListParser(context);
  for await (const batch of readLines(input, context)) yield* parser.read(batch);
  yield* parser.flush();
  const { skipped, found, hasText } = parser;
  if (skipped > MAX_WARNINGS)
    context.warn(`In all, ${skipped} lines of ${context.name} have no http(s) URL.`);
  if (found > 0 || !(hasText || skipped > 0)) return;
  throw invalidList(
    context,
    'has no URL. Write each in full, as https://example.com/, on a line of its own.',
  );
}
