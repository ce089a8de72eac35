import { cached } from '../query-cache.js';
import {
  attributeOf,
  DOCUMENT,
  type DocumentNode,
  ELEMENT,
  type ElementNode,
  equalsLowerCase,
  HTML_NS,
  indexOfAttribute,
  type ParentNode,
  TEXT,
  type TreeNode,
} from '../tree/nodes.js';
import { intern } from '../tree/text.js';
import { inDocumentOrder, isParent, nextOutside, nextWithin, outermost } from '../tree/walk.js';
import type { Branch, Dialect } from './branch.js';
import { compileSelector } from './compile.js';

export type Query = (scopes: readonly TreeNode[], limit: number) => TreeNode[];

function take(branch: Branch, node: ParentNode, xml: boolean, found: TreeNode[]): void {
  if (branch.take === 'element') found.push(node);
  else if (branch.take === 'attribute') {
    const attribute = node.kind === ELEMENT ? attributeOf(node, branch.attribute, xml) : undefined;
    if (attribute !== undefined) found.push(attribute);
  } else {
    const deep = branch.take === 'all-text';
    for (let child = node.first; child !== null; child = deep ? nextWithin(child, node) : child.next) {
      if (child.kind === TEXT) found.push(child);
    }
  }
}

/** Whether the first result is final: nothing found from `element` on can precede it in document order. */
function isFirstResultFinal(found: TreeNode[], element: ElementNode): boolean {
  return found.length > 0 && (found[0] as TreeNode).order < element.order;
}

function search(
  branch: Branch,
  scope: ParentNode,
  xml: boolean,
  onlyFirst: boolean,
  found: TreeNode[],
): void {
  const { matches } = branch;
  if (matches === undefined || (branch.scoped && scope.kind === ELEMENT && matches(scope))) {
    take(branch, scope, xml, found);
  }
  if (matches === undefined) return;
  const root = scope.kind === DOCUMENT ? scope : (scope.content ?? scope);
  if (root.kind === DOCUMENT && branch.siblings === 0) {
    for (const element of root.elements) {
      if (onlyFirst && isFirstResultFinal(found, element)) return;
      if (matches(element)) take(branch, element, xml, found);
    }
    return;
  }
  // The walk may go on past the end of the scope, through as many of its siblings as the selector can reach.
  const bound = branch.siblings > 0 ? scope.parent : scope;
  let siblings = branch.siblings;
  for (let node = scope.first ?? nextOutside(scope, bound); node !== null; node = nextWithin(node, bound)) {
    if (node.kind !== ELEMENT) continue;
    if ((node.parent === scope.parent && siblings-- === 0) || (onlyFirst && isFirstResultFinal(found, node)))
      return;
    if (matches(node)) take(branch, node, xml, found);
  }
}

function queryOf(branches: readonly Branch[], xml: boolean): Query {
  return (nodes, limit) => {
    const scopes = nodes.filter(isParent);
    const onlyFirst = limit === 1 && scopes.length === 1 && branches.length === 1;
    const found: TreeNode[] = [];
    for (const branch of branches) {
      const nested = scopes.length > 1 && (branch.matches ? !branch.scoped : branch.take === 'all-text');
      try {
        for (const scope of nested ? withoutNested(scopes) : scopes) {
          branch.setScope?.(scope);
          search(branch, scope, xml, onlyFirst, found);
        }
      } finally {
        branch.setScope?.(undefined);
      }
    }
    return inDocumentOrder(found);
  };
}

/**
 * Removes the scopes that are inside another. A search does not enter templates, so all are kept if one is a
 * template.
 */
function withoutNested(scopes: ParentNode[]): ParentNode[] {
  return scopes.some((scope) => scope.kind === ELEMENT && scope.content) ? scopes : outermost(scopes);
}

const SIMPLE = /^([a-z][a-z\d]*)(?:\[([a-z][a-z-]*)\])?(?:::(text)|::attr\(([a-z][a-z-]*)\))?$/;

/**
 * Compiles the simplest selectors, such as `title::text` and `a[href]`, without css-select. Many crawls use
 * no others.
 */
function simpleBranch(selector: string): Branch | undefined {
  const [, tag, required, text, attribute = ''] = SIMPLE.exec(selector) ?? [];
  if (tag === undefined) return undefined;
  // The names in the tree are interned too, so they compare by pointer.
  const [name, needed] = [tag, required].map((word) => word && intern(word));
  const matches = (element: ElementNode): boolean => {
    if (element.namespace === HTML_NS) {
      return element.name === name && (needed === undefined || indexOfAttribute(element.attrs, needed) >= 0);
    }
    return (
      equalsLowerCase(element.name, name as string) && (!needed || !!attributeOf(element, needed, false))
    );
  };
  const take = text ? 'text' : attribute ? 'attribute' : 'element';
  return { matches, siblings: 0, scoped: false, take, attribute };
}

function compilerFor(dialect: Dialect): (selector: string) => Query {
  return cached((selector) => {
    const simple = dialect.xml ? undefined : simpleBranch(selector);
    return queryOf(simple ? [simple] : compileSelector(selector, dialect), dialect.xml);
  });
}

const forXml = compilerFor({ xml: true, quirks: false });
const forQuirks = compilerFor({ xml: false, quirks: true });
const forHtml = compilerFor({ xml: false, quirks: false });

export function cssQuery(selector: string, document: DocumentNode): Query {
  return (document.xml ? forXml : document.quirks ? forQuirks : forHtml)(selector);
}
