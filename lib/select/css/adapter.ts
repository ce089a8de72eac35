import type { Options } from 'css-select';
import {
  attribute,
  attributeOf,
  type ChildNode,
  childrenOf,
  ELEMENT,
  type ElementNode,
  HTML_NS,
  type ParentNode,
} from '../tree/nodes.js';
import { textContent } from '../tree/text.js';
import { isParent, previousElement } from '../tree/walk.js';

export type CssNode = ParentNode | ChildNode;
type Adapter = NonNullable<Options<CssNode, ElementNode>['adapter']>;

/**
 * Lets css-select read our trees. In HTML it passes lower-case names, even for SVG's `viewBox` and
 * `clipPath`.
 */
export function adapterFor(xml: boolean): Adapter {
  const exact = (element: ElementNode): boolean => xml || element.namespace === HTML_NS;
  const getAttributeValue = (element: ElementNode, name: string): string | undefined =>
    exact(element) ? attribute(element, name) : attributeOf(element, name, false)?.data;
  return {
    isTag: (node) => node.kind === ELEMENT,
    getAttributeValue,
    hasAttrib: (element, name) => getAttributeValue(element, name) !== undefined,
    getName: (element) => (exact(element) ? element.name : element.name.toLowerCase()),
    getChildren: (node) => (isParent(node) ? childrenOf(node) : []),
    getParent: (element) => element.parent,
    getSiblings: (node) => (node.parent === null ? [node] : childrenOf(node.parent)),
    prevElementSibling: (node) => previousElement(node as ChildNode),
    getText: textContent,
    removeSubsets: (nodes) => nodes,
  };
}
