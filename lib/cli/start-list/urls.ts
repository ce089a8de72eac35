import { BARE_HOST, cellsOf, HAS_URL, type Table, tableOf, WHOLE_URL } from './layout.js';
import { type Batch, invalidList, type ListContext, linesOf } from './lines.js';

const SAMPLE = 50;
const MOST_WARNINGS = 10;
/** A quoted cell that goes on for longer has lost its closing quote. */
const LONGEST_CELL = 100;

/** A comment, or a line with nothing but separators and brackets. */
function isEmpty(line: string): boolean {
  return /^\s*(#|\/\/)|^[\s,;|"[\]]*$/.test(line);
}

/** The URLs of a line that is no table row, without a bullet before, quotes around or a remark after. */
function urlsIn(line: string): string[] {
  const text = line.trim().replace(/^([-*•]|\d+[.)]?)\s+/, '');
  const wrapped = /^(?:"(.*)"|'(.*)'|<(.*)>|\[.*\]\((.*)\))\s*[,;]?\s*(#.*)?$/.exec(text);
  const inner =
    wrapped?.slice(1, 5).find(Boolean)?.trim() ?? text.replace(/\s+#.*|\t.*|\s\s(?!\s*https?:).*/i, '');
  if (WHOLE_URL.test(inner)) return inner.split(/[,;]?\s+(?=https?:\/\/)/i);
  return BARE_HOST.test(inner) ? [inner] : [];
}

/** Turns lines into URLs. What comes before the first URL is a title or a header. */
class Reader {
  found = 0;
  skipped = 0;
  readonly #context: ListContext;
  #number = 0;
  #header = '';
  #begun = false;
  #table: Table | undefined;
  #open: string[] = [];

  constructor(context: ListContext) {
    this.#context = context;
  }

  get hasText(): boolean {
    return this.#header !== '';
  }

  *take({ lines, rest }: Batch): Generator<string> {
    for (const [at, line] of lines.entries()) {
      this.#number++;
      if (this.#open.length === 0 && isEmpty(line) && !(!this.#begun && /^#[,;\t]/.test(line))) continue;
      if (
        !this.#begun &&
        HAS_URL.test(line) &&
        !/^[^\t;,|]*\w[:,]? +https?:/i.test(line.replace(/^\S*/, ''))
      ) {
        // After so few lines, the rest is a last line without its line end rather than one that a chunk has cut.
        const sample = lines.length < 10 ? [...lines.slice(at), rest] : lines.slice(at, at + SAMPLE);
        const rows = sample.filter((row) => HAS_URL.test(row) && !isEmpty(row));
        this.#table = tableOf(this.#header, rows, this.#context);
        this.#begun = true;
      }
      yield* this.#urlsOf(line);
    }
  }

  /** Takes the lines after a quote that was never closed as rows of their own. */
  *release(): Generator<string> {
    for (const line of this.#open.splice(0))
      if (!isEmpty(line)) yield* this.#urlsOf(line.replaceAll('"', ''));
  }

  *#urlsOf(line: string): Generator<string> {
    let urls: string[];
    if (this.#table) {
      const { delimiter, column } = this.#table;
      const cells = cellsOf([...this.#open, line].join('\n'), delimiter);
      if (!cells) return yield* this.#open.push(line) > LONGEST_CELL ? this.release() : [];
      this.#open = [];
      const wanted = column === undefined ? cells : [cells[column] ?? ''];
      const url = wanted.find((cell) => WHOLE_URL.test(cell)) ?? wanted.find((cell) => BARE_HOST.test(cell));
      urls = url === undefined ? [] : [url];
    } else urls = urlsIn(line);
    this.found += urls.length;
    yield* urls;
    if (urls.length > 0) return;
    if (this.found === 0 && !this.#begun && !line.includes('://')) this.#header = line;
    else if (++this.skipped <= MOST_WARNINGS) {
      this.#context.warn(
        `Line ${this.#number} of ${this.#context.name} has no http(s) URL: ${line.slice(0, 80)}`,
      );
    }
  }
}

/** The URLs of a list as people save it: one a line, or a column of a spreadsheet. */
export async function* urlsOf(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<string> {
  const reader = new Reader(context);
  for await (const batch of linesOf(input, context)) yield* reader.take(batch);
  yield* reader.release();
  const { skipped, found, hasText } = reader;
  if (skipped > MOST_WARNINGS)
    context.warn(`In all, ${skipped} lines of ${context.name} have no http(s) URL.`);
  if (found > 0 || !(hasText || skipped > 0)) return;
  throw invalidList(
    context,
    'has no URL. Write each in full, as https://example.com/, on a line of its own.',
  );
}
