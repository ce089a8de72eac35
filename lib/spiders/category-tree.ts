import { inspect } from 'node:util';
import { printable } from '../base/terminal-text.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { type CategoryRecord, COUNTS, registerOf } from './category-register.js';

/** A category at one moment. Its counts include those of the categories below it. */
export interface Category {
  name: string;
  /** The names from the top down to its own. */
  path: readonly string[];
  url: string;
  /** Requests that are queued or under way. */
  pending: number;
  /** Pages that were read: its own, its listing's and its items'. */
  pages: number;
  items: number;
  failed: number;
  /** Requests that were left out, such as an item that another category has listed first. */
  dropped: number;
  /** Whether no request is pending. */
  done: boolean;
  children: Category[];
  /** The category and those below it as text, one to a line. */
  toString(): string;
}

function lineOf({ name, items, pages, failed, dropped, pending }: Category): string {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const parts = [counted(items, 'item'), counted(pages, 'page')];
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
  const records: ReadonlyMap<string, CategoryRecord> = contextOf(run).job
    ? registerOf(run).records
    : new Map();
  const start = [...records.values()].find(({ path }) => path.length === 0);
  const root = nodeOf({ path: [], url: start?.url ?? '' }, run.spider.name);
  const lines = new Map<string | undefined, Category[]>();
  for (const [id, record] of records) {
    const above = lines.get(record.parent) ?? [root];
    const name = record.path.at(-1);
    const own = name === undefined ? [] : [nodeOf(record, name)];
    above.at(-1)?.children.push(...own);
    const line = [...above, ...own];
    lines.set(id, line);
    for (const node of line) {
      for (const count of COUNTS) node[count] += record[count];
      node.done = node.pending === 0;
    }
  }
  return root;
}
