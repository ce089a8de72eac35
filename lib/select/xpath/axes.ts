import { isDeclaration, namespaceNodes } from '../tree/namespaces.js';
import {
  ATTRIBUTE,
  type AttributeNode,
  attributeAt,
  type ChildNode,
  ELEMENT,
  NAMESPACE,
  type ParentNode,
  type TreeNode,
} from '../tree/nodes.js';
import { isParent, lastWithin, nextOutside, nextWithin } from '../tree/walk.js';

/** Calls `visit` for each node on an axis, nearest first, until it returns true. */
export type Axis = (from: TreeNode, visit: (node: TreeNode) => boolean, xml: boolean) => void;

export function isAttribute(node: TreeNode): node is AttributeNode {
  return node.kind === ATTRIBUTE || node.kind === NAMESPACE;
}

const descendant: Axis = (from, visit) => {
  if (!isParent(from)) return;
  for (let node = from.first; node !== null && !visit(node); ) node = nextWithin(node, from);
};

const ancestor: Axis = (from, visit) => {
  for (let node = from.parent; node !== null && !visit(node); ) node = node.parent;
};

function orSelf(axis: Axis): Axis {
  return (from, visit, xml) => visit(from) || axis(from, visit, xml);
}

function siblings(side: 'next' | 'prev'): Axis {
  return (from, visit) => {
    if (isAttribute(from)) return;
    for (let node = from[side]; node !== null && !visit(node); ) node = node[side];
  };
}

export const AXES: Readonly<Record<string, Axis>> = {
  self: (from, visit) => visit(from),
  parent: (from, visit) => from.parent !== null && visit(from.parent),
  child(from, visit) {
    if (isParent(from)) for (let node = from.first; node !== null && !visit(node); ) node = node.next;
  },
  descendant,
  'descendant-or-self': orSelf(descendant),
  ancestor,
  'ancestor-or-self': orSelf(ancestor),
  'following-sibling': siblings('next'),
  'preceding-sibling': siblings('prev'),
  following(from, visit) {
    let node = isAttribute(from) ? nextWithin(from.parent, null) : nextOutside(from, null);
    while (node !== null && !visit(node)) node = nextWithin(node, null);
  },
  preceding(from, visit) {
    let node: ParentNode | ChildNode = isAttribute(from) ? from.parent : from;
    for (let nextAncestor = node.parent; node.parent !== null; ) {
      node = node.prev === null ? node.parent : lastWithin(node.prev);
      if (node === nextAncestor) nextAncestor = node.parent;
      else if (visit(node)) return;
    }
  },
  attribute(from, visit, xml) {
    if (from.kind !== ELEMENT) return;
    for (let i = 0; i < from.attrs.length; i += 2) {
      if (!(xml && isDeclaration(from.attrs[i] as string)) && visit(attributeAt(from, i))) return;
    }
  },
  namespace: (from, visit) => from.kind === ELEMENT && namespaceNodes(from).some(visit),
};
