import { attribute, type DocumentNode, HTML_NS, TEXT, type TreeNode } from '../tree/nodes.js';
import { detach } from '../tree/text.js';
import { isHidden, type Skip } from '../tree/visible.js';
import { isParent } from '../tree/walk.js';
import type { Resolve } from './elements.js';
import { MarkdownRenderer } from './render.js';

/** A document without a page has only its `<base href>`. Without that too, a relative address stays as it is. */
function resolverOf({ page, base }: DocumentNode): Resolve {
  if (page !== undefined) return (href) => page.urljoin(href);
  const baseUrl = base && attribute(base, 'href');
  return (href) => {
    if (URL.canParse(href, baseUrl)) return new URL(href, baseUrl).href;
    return URL.canParse(href) ? new URL(href).href : href.trim();
  };
}

function isXhtml({ elements }: DocumentNode): boolean {
  return elements[0]?.namespace === HTML_NS;
}

/** The Markdown of subtrees that do not overlap, or of plain values. Each starts a new block. */
export function markdownOf(
  document: DocumentNode,
  items: readonly (TreeNode | string)[],
  skip: Skip = document.xml && !isXhtml(document) ? () => false : isHidden,
): string {
  const renderer = new MarkdownRenderer(resolverOf(document), skip);
  for (const item of items) {
    renderer.add(typeof item === 'string' || isParent(item) || item.kind === TEXT ? item : item.data);
  }
  return detach(renderer.finish());
}
