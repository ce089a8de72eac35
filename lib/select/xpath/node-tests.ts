import { attributeNamespace, prefixOf, withoutPrefix } from '../tree/namespaces.js';
import {
  ATTRIBUTE,
  type AttributeNode,
  COMMENT,
  DOCTYPE,
  ELEMENT,
  type ElementNode,
  HTML_NS,
  INSTRUCTION,
  NAMESPACE,
  TEXT,
  type TreeNode,
} from '../tree/nodes.js';
import type { NodeTest } from './syntax.js';
import type { Environment } from './values.js';

/** How names match: in any case and namespace, by XML's rules, or by the local name alone. */
export type Naming = 'html' | 'xml' | 'local';
export type Test = (node: TreeNode, env: Environment) => boolean;

/** The values of `NodeTest.type` in the `xpath` package. */
export const TEST = {
  any: 0,
  anyWithPrefix: 1,
  name: 2,
  comment: 3,
  text: 4,
  instruction: 5,
  node: 6,
} as const;

export function namespaceOf(node: TreeNode, xml: boolean): string {
  if (node.kind === ATTRIBUTE) return attributeNamespace(node.parent, node.name, xml);
  return node.kind === ELEMENT ? node.namespace : '';
}

function nameTest(
  { prefix, localName }: NodeTest,
  naming: Naming,
): (node: ElementNode | AttributeNode, env: Environment) => boolean {
  const hasLocalName = (name: string): boolean =>
    localName === undefined || withoutPrefix(name) === localName;
  if (naming === 'local') return ({ name }) => hasLocalName(name);
  if (prefix) {
    return (node, env) => {
      if (!hasLocalName(node.name)) return false;
      const uri = env.uris.get(prefix);
      return uri === undefined ? prefixOf(node.name) === prefix : namespaceOf(node, env.document.xml) === uri;
    };
  }
  if (naming === 'xml')
    return (node) => node.name === localName && (node.kind !== ELEMENT || node.namespace === '');
  const lower = localName?.toLowerCase();
  return (node) => {
    const { namespace } = node.kind === ELEMENT ? node : node.parent;
    return (namespace === HTML_NS ? node.name : node.name.toLowerCase()) === lower;
  };
}

export function compileTest(test: NodeTest, axis: string, naming: Naming): Test {
  const principal = axis === 'attribute' ? ATTRIBUTE : axis === 'namespace' ? NAMESPACE : ELEMENT;
  switch (test.type) {
    case TEST.node:
      return (node) => node.kind !== DOCTYPE;
    case TEST.text:
      return (node) => node.kind === TEXT;
    case TEST.comment:
      return (node) => node.kind === COMMENT;
    case TEST.instruction:
      return (node) => node.kind === INSTRUCTION && (test.name === undefined || node.name === test.name);
    case TEST.any:
      return (node) => node.kind === principal;
    default: {
      const named = nameTest(test, naming);
      return (node, env) => node.kind === principal && named(node, env);
    }
  }
}
