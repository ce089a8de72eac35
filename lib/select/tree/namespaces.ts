import { type AttributeNode, attribute, type ElementNode, HTML_NS, NAMESPACE } from './nodes.js';
import { parentElement } from './walk.js';

export const XML_NS = 'http://www.w3.org/XML/1998/namespace';
const XMLNS_NS = 'http://www.w3.org/2000/xmlns/';
const XLINK_NS = 'http://www.w3.org/1999/xlink';

export function prefixOf(name: string): string {
  return name.slice(0, Math.max(name.indexOf(':'), 0));
}

export function withoutPrefix(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

export function isDeclaration(name: string): boolean {
  return name === 'xmlns' || name.startsWith('xmlns:');
}

/** The namespaces in force at an element, by prefix; the default one is under ''. */
export function namespacesAt(element: ElementNode): Map<string, string> {
  const found = new Map([['xml', XML_NS]]);
  for (let at: ElementNode | null = element; at !== null; at = parentElement(at)) {
    for (let i = 0; i < at.attrs.length; i += 2) {
      const name = at.attrs[i] as string;
      if (isDeclaration(name) && !found.has(name.slice(6)))
        found.set(name.slice(6), at.attrs[i + 1] as string);
    }
  }
  return found;
}

/** XPath's namespace nodes. They sort between their element and its attributes. */
export function namespaceNodes(parent: ElementNode): AttributeNode[] {
  const bound = [...namespacesAt(parent)].filter(([, uri]) => uri !== '');
  return bound.map(([name, data], i) => {
    return { kind: NAMESPACE, parent, order: parent.order + (i + 1) / (2 * bound.length + 2), name, data };
  });
}

/** The namespace of the attribute `name` on `element`, or ''. */
export function attributeNamespace(element: ElementNode, name: string, xml: boolean): string {
  if (!xml && element.namespace === HTML_NS) return '';
  if (isDeclaration(name)) return XMLNS_NS;
  const prefix = prefixOf(name);
  if (prefix === '') return '';
  if (prefix === 'xml') return XML_NS;
  if (!xml) return prefix === 'xlink' ? XLINK_NS : '';
  for (let at: ElementNode | null = element; at !== null; at = parentElement(at)) {
    const uri = attribute(at, `xmlns:${prefix}`);
    if (uri !== undefined) return uri;
  }
  return '';
}
