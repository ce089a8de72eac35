import {
  attribute,
  type ChildNode,
  DOCUMENT,
  type DocumentNode,
  ELEMENT,
  type ElementNode,
  HTML_NS,
  type ParentNode,
  type TreeNode,
} from './nodes.js';

// Nothing here is recursive, because a page can be nested deeply enough to overflow the stack.

export function isParent(node: TreeNode): node is ParentNode {
  return node.kind === ELEMENT || node.kind === DOCUMENT;
}

export function isHtml(
  node: TreeNode | null,
  name: string,
): node is ElementNode & { namespace: typeof HTML_NS } {
  return node?.kind === ELEMENT && node.name === name && node.namespace === HTML_NS;
}

/** The node after `node` and its descendants, within `root`. */
export function nextOutside(node: ParentNode | ChildNode, root: TreeNode | null): ChildNode | null {
  for (let at: ParentNode | ChildNode | null = node; at !== root && at !== null; at = at.parent) {
    if (at.next !== null) return at.next;
  }
  return null;
}

/** The node after `node` in document order, within `root`. */
export function nextWithin(node: ChildNode, root: TreeNode | null): ChildNode | null {
  return node.kind === ELEMENT && node.first !== null ? node.first : nextOutside(node, root);
}

/** The node itself if it is empty, or else the last node inside it. */
export function lastWithin(node: ParentNode | ChildNode): ParentNode | ChildNode {
  let last = node;
  while (isParent(last) && last.last !== null) last = last.last;
  return last;
}

/** The elements inside `root`, in document order. Do not change the array. */
export function elementsIn(root: ParentNode): readonly ElementNode[] {
  if (root.kind === DOCUMENT) return root.elements;
  const elements: ElementNode[] = [];
  for (let node = root.first; node !== null; node = nextWithin(node, root)) {
    if (node.kind === ELEMENT) elements.push(node);
  }
  return elements;
}

export function parentElement(node: TreeNode): ElementNode | null {
  return node.parent?.kind === ELEMENT ? node.parent : null;
}

export function previousElement(node: ChildNode): ElementNode | null {
  let previous = node.prev;
  while (previous !== null && previous.kind !== ELEMENT) previous = previous.prev;
  return previous;
}

/**
 * Visits `root` and its descendants in document order. `enter` returns the node whose children to visit, or
 * undefined to skip them. `leave` is called only for nodes that were descended into.
 */
export function traverse(
  root: ParentNode | ChildNode,
  enter: (node: ParentNode | ChildNode) => ParentNode | undefined,
  leave: (node: ParentNode) => void,
): void {
  const open: ParentNode[] = [];
  let node: ParentNode | ChildNode | null = root;
  do {
    if (node === null) {
      node = open.pop() as ParentNode;
      leave(node);
      node = node.next;
    } else {
      const inner = enter(node);
      if (inner !== undefined) open.push(node as ParentNode);
      node = inner === undefined ? node.next : inner.first;
    }
  } while (open.length > 0);
}

/**
 * Sets each node's `order` and fills `document.elements`. A builder that does not do this itself must call it
 * last, because queries rely on both.
 */
export function indexDocument(document: DocumentNode): DocumentNode {
  const owners = [document];
  let order = 0;
  traverse(
    document,
    (node) => {
      node.order = order++;
      if (node.kind !== ELEMENT) return node.kind === DOCUMENT ? node : undefined;
      const owner = owners.at(-1) as DocumentNode;
      owner.elements.push(node);
      if (isHtml(node, 'base') && attribute(node, 'href') !== undefined) owner.base ??= node;
      if (node.content === undefined) return node;
      node.content.order = order++;
      owners.push(node.content);
      return node.content;
    },
    (node) => node.kind === ELEMENT && node.content !== undefined && owners.pop(),
  );
  return document;
}

/** Sorts nodes into document order and removes repeats, in place. */
export function inDocumentOrder<T extends TreeNode>(nodes: T[]): T[] {
  let sorted = true;
  for (let i = 1; sorted && i < nodes.length; i++) sorted = (nodes[i - 1] as T).order < (nodes[i] as T).order;
  if (sorted) return nodes;
  nodes.sort((a, b) => a.order - b.order);
  let kept = 1;
  for (const node of nodes) if (node.order !== (nodes[kept - 1] as T).order) nodes[kept++] = node;
  nodes.length = kept;
  return nodes;
}

/** Those of `nodes`, which are in document order, that have no ancestor among them. */
export function outermost<T extends TreeNode>(nodes: readonly T[]): T[] {
  let end = -1;
  return nodes.filter((node) => {
    if (node.order <= end) return false;
    end = isParent(node) ? lastWithin(node).order : node.order;
    return true;
  });
}
