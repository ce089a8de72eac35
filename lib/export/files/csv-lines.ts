import { csvParse } from '#deferred';

/** One CSV record, exactly as it is written in the file. */
export interface Line {
  text: string;
  /** The line ending. Empty for a last record that has none. */
  eol: string;
  cells: number;
  /** The number of cells up to and including the last one that is not blank. */
  filled: number;
  /** Whether the file ended inside a quoted cell. */
  unclosed: boolean;
}

/** Splits CSV text into records without parsing the cells, so that the records can be written back unchanged. */
export class LineSplitter {
  readonly #delimiter: string;
  #line: Line = newLine();
  /**
   * `closed` follows a quote inside a quoted cell, where a second quote is an escaped quote. `return` follows a CR,
   * whose LF may be in the next chunk.
   */
  #state: 'start' | 'plain' | 'quoted' | 'closed' | 'return' = 'start';

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  *split(text: string): Generator<Line> {
    let from = 0;
    for (let index = 0; index < text.length; index++) {
      const char = text[index] as string;
      if (this.#state === 'return') {
        yield this.#end(char === '\n' ? '\r\n' : '\r');
        from = char === '\n' ? index + 1 : index;
        if (char === '\n') continue;
      }
      if (this.#state === 'quoted') {
        if (char === '"') this.#state = 'closed';
      } else if (char === '\n' || char === '\r') {
        this.#line.text += text.slice(from, index);
        from = index + 1;
        if (char === '\r') this.#state = 'return';
        else yield this.#end(char);
      } else this.#step(char);
    }
    this.#line.text += text.slice(from);
  }

  *rest(): Generator<Line> {
    this.#line.unclosed = this.#state === 'quoted';
    if (this.#state === 'return' || this.#line.text !== '')
      yield this.#end(this.#state === 'return' ? '\r' : '');
  }

  #step(char: string): void {
    const line = this.#line;
    if (char === this.#delimiter) {
      line.cells++;
      this.#state = 'start';
    } else if (char !== '\ufeff') {
      if (char !== ' ') line.filled = line.cells;
      this.#state = char === '"' && this.#state !== 'plain' ? 'quoted' : 'plain';
    }
  }

  #end(eol: string): Line {
    const line = this.#line;
    line.eol = eol;
    this.#line = newLine();
    this.#state = 'start';
    return line;
  }
}

function newLine(): Line {
  return { text: '', eol: '', cells: 1, filled: 0, unclosed: false };
}

/** Yields the records of a text, as one array for each chunk. */
export async function* linesOf(texts: AsyncIterable<string>, delimiter: string): AsyncGenerator<Line[]> {
  const splitter = new LineSplitter(delimiter);
  for await (const text of texts) yield [...splitter.split(text)];
  yield [...splitter.rest()];
}

/** Excel's `sep=;` line, which declares the delimiter before the header. */
export const SEPARATOR_LINE: RegExp = /^\ufeff?"?sep=(.)"?(?:[\r\n]|$)/i;

/** Returns whether a line is neither blank nor a `sep=` line. The first such line is the header. */
export function hasCells(line: Line): boolean {
  return line.filled > 0 && !SEPARATOR_LINE.test(line.text);
}

export function cellsOf(line: Line, delimiter: string): string[] {
  const options = { delimiter, relax_quotes: true, record_delimiter: '\0\0' };
  return csvParse.parse(line.text.replace(/^\ufeff/, ''), options)[0] ?? [];
}
