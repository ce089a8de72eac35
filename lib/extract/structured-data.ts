import { describe, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { Page } from '../select/page.js';
import { markedItemsOf } from './marked-items.js';

/** An object in the shape of JSON-LD. */
export type DataItem = Record<string, unknown>;

/** The values of a property, which JSON-LD writes as one value or as an array. */
export function valuesOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : value === undefined || value === null ? [] : [value];
}

/** The last part of a term in lower case: `product` for `https://schema.org/Product` and `schema:Product`. */
export function localName(term: string): string {
  const whole = term.trim().replace(/\/$/, '');
  const start = Math.max(whole.lastIndexOf('/'), whole.lastIndexOf('#'), whole.lastIndexOf(':')) + 1;
  return whole.slice(start).toLowerCase();
}

/** The local names of an item's types, in lower case. */
export function typesOf(item: DataItem): string[] {
  return valuesOf(item['@type']).flatMap((type) => (typeof type === 'string' ? localName(type) : []));
}

/** Every object in `values` at any depth, each before those inside it. `enter` may refuse to look inside one. */
export function* objectsIn(
  values: readonly unknown[],
  enter: (item: DataItem) => boolean = () => true,
): Generator<DataItem> {
  const waiting: unknown[] = [values];
  while (waiting.length > 0) {
    const value = waiting.pop();
    if (typeof value !== 'object' || value === null) continue;
    if (isRecord(value)) yield value;
    if (isRecord(value) && !enter(value)) continue;
    for (const inner of Object.values(value).reverse()) waiting.push(inner);
  }
}

/** The page's JSON-LD, microdata and RDFa Lite, in that order. With `type`, the objects of that type at any depth. */
export function structuredDataOf(page: Page, type?: string): DataItem[] {
  if (type !== undefined && typeof type !== 'string') {
    const message = `structuredData() takes the name of a type, such as 'Product', but got ${describe(type)}.`;
    throw new SilklineError('INVALID_ARGUMENT', message);
  }
  const items = [...page.jsonLd().filter(isRecord), ...markedItemsOf(page)];
  if (type === undefined) return items;
  const wanted = localName(type);
  return [...objectsIn(items)].filter((item) => typesOf(item).includes(wanted));
}
