import { Selection } from './selection.js';
import { ATTRIBUTE, attribute, ELEMENT, type ElementNode, TEXT, type TreeNode } from './tree/nodes.js';
import { textContent } from './tree/text.js';
import { parentElement } from './tree/walk.js';
import { withXmlBase } from './xml/base.js';

function hrefOf(element: ElementNode, xml: boolean): string | undefined {
  const written = attribute(element, 'href') ?? attribute(element, 'src') ?? attribute(element, 'xlink:href');
  if (written !== undefined) return written;
  if (!xml) return element.name === 'object' ? attribute(element, 'data') : undefined;
  // RSS and sitemaps write an address as <enclosure url>, <link>text</link> or <loc>text</loc>.
  const inText = /^(?:.*:)?(?:link|loc)$/.test(element.name);
  return attribute(element, 'url') ?? ((inText && textContent(element).trim()) || undefined);
}

/**
 * The URL of each node in a selection, or undefined for a node without one. Only `xml:base` is applied. The strings
 * are slices that keep the whole page in memory, so resolve them and store only the result.
 */
export function hrefsOf(selection: Selection): (string | undefined)[] {
  const { document } = selection;
  return selection.items.map((item) => {
    if (typeof item === 'string') return item;
    const value = item.kind === ATTRIBUTE || item.kind === TEXT ? item.data : undefined;
    const href = item.kind === ELEMENT ? hrefOf(item, document.xml) : value;
    return href === undefined ? undefined : withXmlBase(href, item, document);
  });
}

function linkAround(element: ElementNode): ElementNode[] {
  for (let at = parentElement(element); at !== null; at = parentElement(at)) {
    if (at.name === 'a' && attribute(at, 'href') !== undefined) return [at];
  }
  return [];
}

/**
 * The links in a selection. A match that is no link itself, such as `li.next` or `span.arrow`, stands for the links
 * inside it, or else for the link around it.
 */
export function linksIn(selection: Selection): Selection {
  const { document, nodes } = selection;
  const isNoLink = (node: TreeNode): node is ElementNode =>
    node.kind === ELEMENT && hrefOf(node, document.xml) === undefined;
  if (!nodes.some(isNoLink)) return selection;
  const links = nodes.flatMap((node) => {
    if (!isNoLink(node)) return [node];
    const inside = new Selection(document, [node]).css('a[href]').nodes;
    return inside.length > 0 ? inside : linkAround(node);
  });
  return new Selection(document, [...new Set(links)]);
}
