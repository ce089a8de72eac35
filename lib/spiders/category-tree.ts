import { inspect } from 'node:util';
import { printable } from '../base/terminal-text.js';
import { pluralize } from '../base/text.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { type CategoryRecord, COUNTS, categoryStoreOf } from './category-store.js';

/** A snapshot of a category's progress. Its counts include those of its sub-categories. */
export interface Category {
  /** The category's name. */
  name: string;
  /** The category names from the top level down to this one. */
  path: readonly string[];
  /** The URL of its first page. */
  url: string;
  /** Requests that are queued or in progress. */
  pending: number;
  /** Pages that were processed: the category's own page, its listing pages and its item pages. */
  pages: number;
  /** Items that its callbacks have yielded. */
  items: number;
  /** How many of its requests have failed. */
  failed: number;
  /** Requests that were dropped, such as an item that another category listed first. */
  dropped: number;
  /** Whether no request is pending. */
  done: boolean;
  /** Its subcategories. */
  children: Category[];
  /** The category and its sub-categories as indented text, one on each line. */
  toString(): string;
}

function lineOf({ name, items, pages, failed, dropped, pending }: Category): string {
  const parts = [`${items} ${pluralize(items, 'item')}`, `${pages} ${pluralize(pages, 'page')}`];
  if (failed > 0) parts.push(`${failed} failed`);
  if (dropped > 0) parts.push(`${dropped} dropped`);
  return `${printable(name)}: ${[...parts, pending > 0 ? `${pending} to go` : 'done'].join(', ')}`;
}

function linesOf(category: Category): string[] {
  return [lineOf(category), ...category.children.flatMap(linesOf).map((line) => `  ${line}`)];
}

function nodeOf({ path, url }: Pick<CategoryRecord, 'path' | 'url'>, name: string): Category {
  const counts = { pending: 0, pages: 0, items: 0, failed: 0, dropped: 0 };
  const node: Category = { name, path: [...path], url, ...counts, done: true, children: [] };
  const text = { value: (): string => linesOf(node).join('\n') };
  return Object.defineProperties(node, { toString: text, [inspect.custom]: text });
}

export function treeOf(run: Run): Category {
  // Before the run has opened there is no job yet.
  const records: ReadonlyMap<string, CategoryRecord> = contextOf(run).jobRef.ifOpen
    ? categoryStoreOf(run).all()
    : new Map();
  const start = [...records.values()].find(({ path }) => path.length === 0);
  const root = nodeOf({ path: [], url: start?.url ?? '' }, run.spider.name);
  // For each category, the nodes from the root down to it. Records are in order of discovery, so parents come first.
  const chains = new Map<string | undefined, Category[]>();
  for (const [id, record] of records) {
    const ancestors = chains.get(record.parent) ?? [root];
    const name = record.path.at(-1);
    const own = name === undefined ? [] : [nodeOf(record, name)];
    ancestors.at(-1)?.children.push(...own);
    const chain = [...ancestors, ...own];
    chains.set(id, chain);
    for (const node of chain) {
      for (const count of COUNTS) node[count] += record[count];
      node.done = node.pending === 0;
    }
  }
  return root;
}
