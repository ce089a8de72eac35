import { compile, type Options } from 'css-select';
import type { AttributeSelector } from 'css-what';
import { attributeNamespace, withoutPrefix } from '../tree/namespaces.js';
import type { ElementNode } from '../tree/nodes.js';
import { adapterFor, type CssNode } from './adapter.js';
import type { Test } from './relations.js';

/** Compiles `[*|name]`, which css-select lacks. It tests each attribute that has this local name. */
export function anyNamespaceTest(token: AttributeSelector, options: Options<CssNode, ElementNode>): Test {
  const xml = options.xmlMode === true;
  const wanted = xml ? token.name : token.name.toLowerCase();
  let value: string | undefined;
  const adapter = { ...adapterFor(xml), getAttributeValue: () => value, hasAttrib: () => true };
  const matchesValue = compile([[{ ...token, namespace: null }]], { ...options, adapter });
  const localName = (element: ElementNode, name: string): string => {
    if (xml) return withoutPrefix(name);
    // On an HTML element, a colon is a part of the name.
    return (attributeNamespace(element, name, false) ? withoutPrefix(name) : name).toLowerCase();
  };
  return (element) => {
    const { attrs } = element;
    for (let at = 0; at < attrs.length; at += 2) {
      if (localName(element, attrs[at] as string) !== wanted) continue;
      value = attrs[at + 1];
      const isMatch = matchesValue(element);
      // The value is a slice that would keep its page in memory.
      value = undefined;
      if (isMatch) return true;
    }
    return false;
  };
}
