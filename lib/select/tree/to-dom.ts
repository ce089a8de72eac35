import type { Document, Element, Node } from '@xmldom/xmldom';
import { xmldom } from '#deferred';
import { attributeNamespace } from './namespaces.js';
import {
  COMMENT,
  DOCUMENT,
  type DocumentNode,
  ELEMENT,
  type ElementNode,
  HTML_NS,
  INSTRUCTION,
  TEXT,
} from './nodes.js';
import { traverse } from './walk.js';

/**
 * Tries the namespace-aware DOM method first. It rejects some names in real pages, such as `@click` or an
 * unbound prefix.
 */
function withFallback<T>(namespaced: () => T, plain: () => T): T {
  try {
    return namespaced();
  } catch {
    return plain();
  }
}

function copyElement(dom: Document, element: ElementNode, xml: boolean): Element {
  const copy = withFallback(
    () => dom.createElementNS(element.namespace || null, element.name),
    () => dom.createElement(element.name),
  );
  for (let i = 0; i < element.attrs.length; i += 2) {
    const name = element.attrs[i] as string;
    const value = element.attrs[i + 1] as string;
    withFallback(
      () => copy.setAttributeNS(attributeNamespace(element, name, xml) || null, name, value),
      () => copy.setAttribute(name, value),
    );
  }
  return copy;
}

/** A copy of the tree as an @xmldom/xmldom document. */
export function toDom(document: DocumentNode): Document {
  const implementation = new xmldom.DOMImplementation();
  const html = !document.xml && document.elements[0]?.namespace === HTML_NS;
  const dom = html ? implementation.createHTMLDocument(false) : implementation.createDocument(null, '');
  // An element is attached to its parent only when it is complete, so that no insertion has ancestors to
  // check.
  const open: Node[] = [];
  const add = (node: Node): void => {
    const parent = open.at(-1) ?? dom;
    // A malformed feed may have several top elements, and a DOM only one.
    const host = parent === dom && node.nodeType === ELEMENT ? (dom.documentElement ?? dom) : parent;
    host.appendChild(node);
  };
  traverse(
    document,
    (node) => {
      if (node.kind === DOCUMENT) return node;
      if (node.kind === ELEMENT) {
        open.push(copyElement(dom, node, document.xml));
        return node;
      }
      if (node.kind === TEXT) add(dom.createTextNode(node.data));
      else if (node.kind === COMMENT) add(dom.createComment(node.data));
      else if (node.kind === INSTRUCTION) add(dom.createProcessingInstruction(node.name, node.data));
      return undefined;
    },
    (node) => node.kind === ELEMENT && add(open.pop() as Node),
  );
  return dom;
}
