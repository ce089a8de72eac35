import { parseUrl } from '../../base/url.js';
import { attribute, type DocumentNode, ELEMENT, type TreeNode } from '../tree/nodes.js';

/** The base URL inside an element whose `xml:base` is `declared`. A value that is no URL is ignored. */
export function baseWithin(declared: string | undefined, outer: string): string {
  return (declared !== undefined && parseUrl(declared, outer)?.href) || outer;
}

/** Resolves a URL that is written at `node` against the `xml:base` in force there. Without one it is unchanged. */
export function withXmlBase(href: string, node: TreeNode, document: DocumentNode): string {
  if (!document.xml) return href;
  const declared: string[] = [];
  for (let at: TreeNode | null = node; at !== null; at = at.parent) {
    const value = at.kind === ELEMENT ? attribute(at, 'xml:base') : undefined;
    if (value !== undefined) declared.push(value);
  }
  const outer = document.outerBase ?? (declared.length > 0 ? document.page?.url : undefined);
  if (outer === undefined) return href;
  const base = declared.reduceRight((url, value) => baseWithin(value, url), outer);
  return parseUrl(href, base)?.href ?? href;
}
