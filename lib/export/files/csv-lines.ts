import { parse } from 'csv-parse/sync';

/** One record as the file spells it. */
export interface Line {
  text: string;
  /** Its line end; empty at the end of a file that has none. */
  eol: string;
  cells: number;
  /** How many cells there are up to the last that holds something. */
  filled: number;
  /** Whether the file ended inside a quoted cell. */
  unclosed: boolean;
}

/** Splits CSV into records without reading their cells, so that they can be written back exactly as they were. */
export class LineSplitter {
  readonly #delimiter: string;
  #line: Line = newLine();
  /** `closed` is right after a quoted cell's quote, where another one is an escaped quote. */
  #at: 'start' | 'plain' | 'quoted' | 'closed' | 'return' = 'start';

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  *split(text: string): Generator<Line> {
    let from = 0;
    for (let index = 0; index < text.length; index++) {
      const char = text[index] as string;
      if (this.#at === 'return') {
        yield this.#end(char === '\n' ? '\r\n' : '\r');
        from = char === '\n' ? index + 1 : index;
        if (char === '\n') continue;
      }
      if (this.#at === 'quoted') {
        if (char === '"') this.#at = 'closed';
      } else if (char === '\n' || char === '\r') {
        this.#line.text += text.slice(from, index);
        from = index + 1;
        if (char === '\r') this.#at = 'return';
        else yield this.#end(char);
      } else this.#step(char);
    }
    this.#line.text += text.slice(from);
  }

  *rest(): Generator<Line> {
    this.#line.unclosed = this.#at === 'quoted';
    if (this.#at === 'return' || this.#line.text !== '') yield this.#end(this.#at === 'return' ? '\r' : '');
  }

  #step(char: string): void {
    const line = this.#line;
    if (char === this.#delimiter) {
      line.cells++;
      this.#at = 'start';
    } else if (char !== '\ufeff') {
      if (char !== ' ') line.filled = line.cells;
      this.#at = char === '"' && this.#at !== 'plain' ? 'quoted' : 'plain';
    }
  }

  #end(eol: string): Line {
    const line = this.#line;
    line.eol = eol;
    this.#line = newLine();
    this.#at = 'start';
    return line;
  }
}

function newLine(): Line {
  return { text: '', eol: '', cells: 1, filled: 0, unclosed: false };
}

/** The records of a text, a chunk's worth at a time. */
export async function* linesOf(texts: AsyncIterable<string>, delimiter: string): AsyncGenerator<Line[]> {
  const splitter = new LineSplitter(delimiter);
  for await (const text of texts) yield [...splitter.split(text)];
  yield [...splitter.rest()];
}

/** Excel's way to name the delimiter, on a line before the header. */
export const SEPARATOR_LINE: RegExp = /^\ufeff?"?sep=(.)"?(?:[\r\n]|$)/i;

/** Whether a line is neither blank nor names the delimiter. The first such line is the header. */
export function holdsCells(line: Line): boolean {
  return line.filled > 0 && !SEPARATOR_LINE.test(line.text);
}

export function cellsOf(line: Line, delimiter: string): string[] {
  const options = { delimiter, relax_quotes: true, record_delimiter: '\0\0' };
  return parse(line.text.replace(/^\ufeff/, ''), options)[0] ?? [];
}
