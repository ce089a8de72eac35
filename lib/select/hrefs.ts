import type { Selection } from './selection.js';
import { ATTRIBUTE, attribute, ELEMENT, type ElementNode, TEXT } from './tree/nodes.js';
import { textContent } from './tree/text.js';

function hrefOf(element: ElementNode, xml: boolean): string | undefined {
  const written = attribute(element, 'href') ?? attribute(element, 'src') ?? attribute(element, 'xlink:href');
  if (written !== undefined) return written;
  if (!xml) return element.name === 'object' ? attribute(element, 'data') : undefined;
  // RSS and sitemaps write an address as <enclosure url>, <link>text</link> or <loc>text</loc>.
  const inText = /^(?:.*:)?(?:link|loc)$/.test(element.name);
  return attribute(element, 'url') ?? ((inText && textContent(element).trim()) || undefined);
}

/**
 * The unresolved URL of each node in a selection, or undefined for a node without one. The strings are slices
 * that keep the whole page in memory, so resolve them and store only the result.
 */
export function hrefsOf(selection: Selection): (string | undefined)[] {
  const { xml } = selection.document;
  return selection.items.map((item) => {
    if (typeof item === 'string') return item;
    if (item.kind === ELEMENT) return hrefOf(item, xml);
    return item.kind === ATTRIBUTE || item.kind === TEXT ? item.data : undefined;
  });
}
