// biome-ignore-all lint/complexity/noArguments: an extra argument gets a warning, and the types must not offer it

import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { cssQuery } from './css/query.js';
import { markdownOf } from './markdown/markdown.js';
import {
  checkEmptyTable,
  checkEmptyXPath,
  checkRelativeXPath,
  checkTextPseudo,
  explainSelectionMembers,
  warnExtraArgument,
  warnSelectionAsString,
} from './mistakes.js';
import { readTables, type TableOptions } from './tables/read.js';
import { markupOf } from './tree/markup.js';
import { attributeOf, DOCUMENT, type DocumentNode, ELEMENT, type TreeNode } from './tree/nodes.js';
import { collapse, detach, readableText } from './tree/text.js';
import { inDocumentOrder, outermost } from './tree/walk.js';
import { evaluateXPath } from './xpath/query.js';

/** The variables of an XPath expression by name, and two reserved keys that control namespaces. */
export interface XPathOptions {
  /**
   * Namespace URIs by prefix. Prefixes that the document declares work without this.
   * @default {}
   */
  namespaces?: Record<string, string>;
  /**
   * Matches elements and attributes by their local names alone.
   * @default false
   */
  ignoreNamespaces?: boolean;
  [variable: string]: string | number | boolean | Selection | Record<string, string> | undefined;
}

/** @internal A node, or the string, number or boolean that an XPath expression gave, as text. */
export type Item = TreeNode | string;

const BRAND: unique symbol = Symbol.for('silkline.selection');

function checkQuery(query: unknown, method: string): void {
  if (typeof query === 'string') return;
  throw new SilklineError('INVALID_ARGUMENT', `${method}() takes a string, and got ${typeof query}.`);
}

/** The matches of a query, in document order. Iterating yields a selection for each match. */
export class Selection implements Iterable<Selection> {
  /** @internal */
  readonly document: DocumentNode;
  /** Stays a function until all matches are needed, so that `get()` can stop at the first match. */
  #items: readonly Item[] | ((limit: number) => Item[]);

  /** @internal */
  constructor(document: DocumentNode, items: readonly Item[] | ((limit: number) => Item[])) {
    this.document = document;
    this.#items = items;
  }

  static {
    Object.defineProperty(Selection.prototype, BRAND, { value: true });
    explainSelectionMembers(Selection.prototype);
  }

  /**
   * @internal Checks a brand, because the command line and a spider may each load their own copy of the
   * package.
   */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  /** @internal */
  get items(): readonly Item[] {
    if (typeof this.#items === 'function') this.#items = this.#items(Number.POSITIVE_INFINITY);
    return this.#items;
  }

  /** @internal */
  get nodes(): readonly TreeNode[] {
    const { items } = this;
    return (typeof items[0] === 'string' ? [] : items) as readonly TreeNode[];
  }

  /** The number of matches. */
  get length(): number {
    return this.items.length;
  }

  /** Finds what matches a CSS selector inside these nodes. `::text` and `::attr(name)` select values. */
  css(selector: string): Selection {
    if (arguments.length > 1) warnExtraArgument(this.document, 'css');
    checkQuery(selector, 'css');
    checkTextPseudo(this.document, selector);
    const query = cssQuery(selector, this.document);
    const { nodes } = this;
    return new Selection(this.document, (limit) => query(nodes, limit));
  }

  /** Evaluates XPath 1.0 from each of these nodes: `xpath('.//a[@id=$id]', { id })`. */
  xpath(expression: string, options?: XPathOptions): Selection {
    if (arguments.length > 2) warnExtraArgument(this.document, 'xpath');
    checkQuery(expression, 'xpath');
    const { nodes } = this;
    checkRelativeXPath(this.document, nodes[0], expression);
    const found = evaluateXPath(expression, this.document, nodes, options);
    if (found.length === 0) checkEmptyXPath(this.document, nodes[0], expression);
    const several = nodes.length > 1 && typeof found[0] === 'object';
    return new Selection(this.document, several ? inDocumentOrder(found as TreeNode[]) : found);
  }

  /** The first match: the value of a text node or attribute, or the markup of an element. */
  get(): string | undefined {
    if (arguments.length > 0) warnExtraArgument(this.document, 'get');
    const first = (typeof this.#items === 'function' ? this.#items(1) : this.#items)[0];
    return first === undefined ? undefined : this.#value(first);
  }

  /** Every match, each as `get()` gives it. */
  getAll(): string[] {
    if (arguments.length > 0) warnExtraArgument(this.document, 'getAll');
    return this.items.map((item) => this.#value(item));
  }

  /**
   * The match at `index`, as a selection. A negative index counts from the end. The selection is empty if there is no
   * such match.
   * @example row.css('td').at(-1).text()
   */
  at(index: number): Selection {
    if (!Number.isInteger(index))
      throw new SilklineError('INVALID_ARGUMENT', `at() takes a whole number, and got ${describe(index)}.`);
    const item = this.items.at(index);
    return new Selection(this.document, item === undefined ? [] : [item]);
  }

  /**
   * Calls `fn` with each match and its index, and returns the results as an array.
   * @example response.css('.tag').map((tag) => tag.text())
   */
  map<Result>(fn: (match: Selection, index: number) => Result): Result[] {
    if (typeof fn !== 'function')
      throw new SilklineError('INVALID_ARGUMENT', `map() takes a function, and got ${describe(fn)}.`);
    return this.items.map((item, index) => fn(new Selection(this.document, [item]), index));
  }

  /** Every match of `pattern` in the values of `getAll()`, or its groups if it has any. */
  re(pattern: RegExp | string): string[] {
    if (arguments.length > 1) warnExtraArgument(this.document, 're');
    const global = globalPattern(pattern);
    const found: string[] = [];
    for (const value of this.getAll()) {
      for (const match of value.matchAll(global)) {
        for (const part of match.length > 1 ? match.slice(1) : match) found.push(detach(part ?? ''));
      }
    }
    return found;
  }

  /** An attribute of the first element. */
  attr(name: string): string | undefined {
    if (arguments.length > 1) warnExtraArgument(this.document, 'attr');
    checkQuery(name, 'attr');
    const first = this.nodes.find((node) => node.kind === ELEMENT);
    const value = first && attributeOf(first, name, this.document.xml)?.data;
    return value === undefined ? undefined : detach(value);
  }

  /**
   * The text that a reader sees in all the matches, with white space collapsed. Scripts, the titles of icons and
   * hidden elements inside a match are left out. A script that is itself a match is given as written.
   */
  text(): string {
    if (arguments.length > 0) warnExtraArgument(this.document, 'text');
    const { items, nodes, document } = this;
    if (items.length === 1 && nodes[0]) return detach(readableText(nodes[0], document.xml));
    if (nodes.length === 0) return detach(collapse(items.join(' ')));
    const parts = outermost(nodes).map((node) => readableText(node, document.xml));
    return detach(parts.filter(Boolean).join(' '));
  }

  /**
   * All the matches as CommonMark with GFM tables. Links and images are absolute, the page's text is escaped, and
   * hidden elements and `javascript:` links are left out.
   */
  markdown(): string {
    if (arguments.length > 0) warnExtraArgument(this.document, 'markdown');
    const { items, nodes } = this;
    return markdownOf(this.document, nodes.length > 0 ? outermost(nodes) : items);
  }

  /**
   * The rows of the tables that are selected or inside the selection, each as an object keyed by the header. With
   * `pairs`, reads tables of labels and values, and `<dl>` lists, as one object.
   */
  table(options?: TableOptions & { pairs?: false }): Record<string, string>[];
  table(options: TableOptions & { pairs: true }): Record<string, string>;
  table(options?: TableOptions): Record<string, string>[] | Record<string, string>;
  table(options?: TableOptions): Record<string, string>[] | Record<string, string> {
    const data = readTables(this.nodes, options);
    if (Array.isArray(data) && data.length === 0) checkEmptyTable(this.document, this.nodes[0]);
    return data;
  }

  *[Symbol.iterator](): Iterator<Selection> {
    for (const item of this.items) yield new Selection(this.document, [item]);
  }

  /** @internal A selection in a template string. */
  toString(): string {
    warnSelectionAsString(this.document);
    return this.text();
  }

  /** Throws, so that a selection that is put in an item by mistake is not exported as `{}`. */
  toJSON(): never {
    const message = 'A selection is not data. Call get(), getAll() or text() on it to take its value.';
    throw new SilklineError('SELECTION_NOT_DATA', message);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const { items } = this;
    const lines = items.slice(0, 10).map((item) => {
      const value = this.#value(item, 140);
      const short = value.length > 70 ? `${value.slice(0, 69)}…` : value;
      const quoted = JSON.stringify(short).replace(/\p{Cc}/gu, '\ufffd');
      if (typeof item === 'string' || 'data' in item) return quoted;
      return short.replace(/[\s\p{Cc}]+/gu, ' ');
    });
    if (items.length > lines.length) lines.push(`… ${items.length - lines.length} more`);
    const body = lines.length > 1 ? `\n  ${lines.join(',\n  ')}\n` : lines.join('');
    return `Selection(${items.length}) [${body}]`;
  }

  #value(item: Item, maxParts?: number): string {
    if (typeof item === 'string') return detach(item);
    if (item.kind !== ELEMENT && item.kind !== DOCUMENT) return detach(item.data);
    return detach(markupOf(item, this.document.xml, maxParts));
  }
}

function globalPattern(pattern: RegExp | string): RegExp {
  if (pattern instanceof RegExp) return new RegExp(pattern, `${pattern.flags.replace('g', '')}g`);
  checkQuery(pattern, 're');
  try {
    return new RegExp(pattern, 'g');
  } catch (cause) {
    throw new SilklineError('INVALID_ARGUMENT', `re(): ${(cause as Error).message}`, { cause });
  }
}
