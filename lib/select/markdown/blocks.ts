/** A quote or a list item, whose prefix starts each line inside it. */
interface Container {
  /** The prefix of the first line, and of the lines after it. */
  marker: string;
  indent: string;
  started: boolean;
  list: List | undefined;
}

export interface List {
  /** The number of the next item. A list with bullets has none. */
  next: number | undefined;
  /** The bullet, or the sign after the number. It is chosen when the first item is written. */
  sign?: string;
}

/** Deeper quotes and lists are written at this depth. Otherwise the prefixes would take quadratic space. */
const MAX_DEPTH = 12;

/** Joins blocks of Markdown, and puts them inside the quotes and list items that are open. */
export class BlockWriter {
  text = '';
  readonly #open: Container[] = [];
  #tooDeep = 0;
  /** The containers of the last block that was written. */
  #previous: Container[] = [];

  /** Opens an item of `list`, or a quote if there is no list. */
  open(list?: List): void {
    if (this.#open.length >= MAX_DEPTH) this.#tooDeep++;
    else this.#open.push({ marker: '> ', indent: '> ', started: false, list });
  }

  /** Opens again the item of `list` that was written last. Returns false if something else was written since. */
  reopen(list: List | undefined): boolean {
    const item = this.#previous[this.#open.length];
    if (list === undefined || item?.list !== list) return false;
    this.#open.push(item);
    return true;
  }

  close(): void {
    if (this.#tooDeep > 0) this.#tooDeep--;
    else this.#open.pop();
  }

  write(block: string): void {
    if (block === '') return;
    const open = this.#open;
    const started = open.filter((container) => container.started);
    if (this.text !== '') {
      const blank = started.map(({ indent }) => indent).join('');
      this.text += this.#continuesList(started.length) ? '\n' : `\n${blank.trimEnd()}\n`;
    }
    let first = '';
    let rest = '';
    for (const [depth, container] of open.entries()) {
      if (!container.started && container.list) this.#mark(container, container.list, depth);
      first += container.started ? container.indent : container.marker;
      rest += container.indent;
      container.started = true;
    }
    this.text += first + (rest === '' ? block : block.replaceAll('\n', `\n${rest}`));
    this.#previous = [...open];
  }

  /** Whether the next block starts a list item that needs no empty line before it. */
  #continuesList(depth: number): boolean {
    const list = this.#open[depth]?.list;
    if (list === undefined) return false;
    if (this.#previous[depth] !== undefined) return this.#previous[depth].list === list;
    // A nested list can follow its item's text directly, but only if it has bullets or starts at 1.
    const startsAtOne = this.#open.slice(depth).every((container) => (container.list?.next ?? 1) === 1);
    return this.#open[depth - 1]?.list !== undefined && startsAtOne;
  }

  #mark(item: Container, list: List, depth: number): void {
    // Two lists in a row would be read as one if they had the same sign.
    const [usual, other] = list.next === undefined ? ['-', '+'] : ['.', ')'];
    const sameParent = this.#previous[depth - 1] === this.#open[depth - 1];
    list.sign ??= sameParent && this.#previous[depth]?.list?.sign === usual ? other : usual;
    item.marker = `${list.next === undefined ? '' : list.next++}${list.sign} `;
    item.indent = ' '.repeat(item.marker.length);
  }
}
