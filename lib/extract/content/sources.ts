import type { ElementNode } from '../../select/tree/nodes.js';
import { collapse } from '../../select/tree/text.js';
import { blockText, isHidden } from '../../select/tree/visible.js';
import type { Metadata } from '../metadata.js';
import { type DataItem, typesOf } from '../structured-data.js';
import type { Outline } from './outline.js';

/** All that a page says about its content. */
export interface Sources {
  metadata: Metadata;
  /** The `<meta>` tags by name. */
  tags: Map<string, string[]>;
  /** All the objects of the structured data. */
  items: readonly DataItem[];
  outline: Outline | undefined;
}

/** The objects that describe the content itself: articles and posts first, and then the page. */
export function worksOf(items: readonly DataItem[]): DataItem[] {
  const ofType = (pattern: RegExp): DataItem[] =>
    items.filter((item) => typesOf(item).some((type) => pattern.test(type)));
  return [...ofType(/article|posting|^(?:question|recipe|report|howto)$/), ...ofType(/page$/)];
}

/** An element's visible text in one line. */
export function lineOf(element: ElementNode): string {
  return collapse(blockText(element, isHidden));
}
