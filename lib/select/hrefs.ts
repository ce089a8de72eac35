import { Selection } from './selection.js';
import {
  ATTRIBUTE,
  attribute,
  type DocumentNode,
  ELEMENT,
  type ElementNode,
  TEXT,
  type TreeNode,
} from './tree/nodes.js';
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

function hrefAt(node: TreeNode, document: DocumentNode): string | undefined {
  const value = node.kind === ATTRIBUTE || node.kind === TEXT ? node.data : undefined;
  const href = node.kind === ELEMENT ? hrefOf(node, document.xml) : value;
  return href === undefined ? undefined : withXmlBase(href, node, document);
}

/**
 * The URL of each node in a selection, or undefined for a node without one. Only `xml:base` is applied. The strings
 * are slices that keep the whole page in memory, so resolve them and store only the result.
 */
export function hrefsOf(selection: Selection): (string | undefined)[] {
  const { document } = selection;
  // Not `map`: its result changes its inner type once V8 has optimized this function, which deoptimizes every caller.
  const hrefs: (string | undefined)[] = [];
  for (const item of selection.items) hrefs.push(typeof item === 'string' ? item : hrefAt(item, document));
  return hrefs;
}

/** The links inside an element, or else the link around it. */
function linksFor(element: ElementNode, document: DocumentNode): readonly TreeNode[] {
  const inside = element.first === null ? [] : new Selection(document, [element]).css('a[href]').nodes;
  if (inside.length > 0) return inside;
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
  if (nodes.length === 0) return selection;
  const links = new Set<TreeNode>();
  for (const node of nodes) {
    if (node.kind !== ELEMENT || hrefOf(node, document.xml) !== undefined) links.add(node);
    else for (const link of linksFor(node, document)) links.add(link);
  }
  return new Selection(document, [...links]);
}
