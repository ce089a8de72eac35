import type { TreeNode } from '../tree/nodes.js';
import { inDocumentOrder, outermost } from '../tree/walk.js';
import { AXES, type Axis, isAttribute } from './axes.js';
import { nearestFinder } from './nearest.js';
import type { Test } from './node-tests.js';
import { asBoolean, booleanOf, type Compiled, type Environment } from './values.js';

export interface Predicate extends Compiled {
  /** No node after this position can pass, as in `[2]` or `[position() < 3]`. */
  bound: number;
}

/** With `anyOne`, only whether the result is empty matters. */
export type StepFunction = (
  nodes: readonly TreeNode[],
  env: Environment,
  anyOne: boolean,
) => readonly TreeNode[];

/** Whether a predicate depends on where a node is among the others, and not on the node alone. */
export function countsNodes({ positional, type }: Compiled): boolean {
  return positional || type === 'number' || type === 'any';
}

export function applyPredicates(
  candidates: readonly TreeNode[],
  predicates: readonly Compiled[],
  env: Environment,
): readonly TreeNode[] {
  let nodes = candidates;
  for (const { evaluate, exists = evaluate } of predicates) {
    const size = nodes.length;
    nodes = nodes.filter((node, i) => {
      const value = exists(node, env, i + 1, size);
      return typeof value === 'number' ? value === i + 1 : booleanOf(value);
    });
  }
  return nodes;
}

/** Axes on which two walks that meet go on alike, so that the second may stop there. */
const MERGING = /^(?:ancestor|following|preceding-sibling)/;

/** A step whose predicates look at each node alone. It visits no node twice, however many it starts from. */
function plainStep(name: string, accepts: Test): StepFunction {
  const axis = AXES[name] as Axis;
  const [merging, descending] = [MERGING.test(name), name.startsWith('descendant')];
  const first = gatherer(name, accepts, 1);
  return (nodes, env, anyOne) => {
    if (anyOne && nodes.length === 1) return first(nodes[0] as TreeNode, env);
    const found: TreeNode[] = [];
    const seen = merging && nodes.length > 1 ? new Set<TreeNode>() : undefined;
    const visit = (node: TreeNode): boolean => {
      if (seen?.has(node)) return true;
      seen?.add(node);
      return accepts(node, env) && found.push(node) > 0 && anyOne;
    };
    let starts = name === 'preceding' ? nodes.slice(-1) : nodes;
    if (descending && nodes.length > 1 && !nodes.some(isAttribute)) starts = outermost(nodes);
    for (const start of starts) {
      axis(start, visit, env.document.xml);
      if (anyOne && found.length > 0) break;
    }
    return inDocumentOrder(found);
  };
}

/** Gives the first `bound` nodes on an axis that pass. */
function gatherer(
  name: string,
  accepts: Test,
  bound: number,
): (from: TreeNode, env: Environment) => TreeNode[] {
  const axis = AXES[name] as Axis;
  const nearest = nearestFinder(name, accepts);
  return (from, env) => {
    const found: TreeNode[] = [];
    if (nearest && from.parent !== null && !isAttribute(from)) {
      nearest(from, env, (node) => found.push(node) >= bound);
    } else {
      axis(from, (node) => accepts(node, env) && found.push(node) >= bound, env.document.xml);
    }
    return found;
  };
}

export function compileStep(axis: string, test: Test, predicates: readonly Predicate[]): StepFunction {
  const split = predicates.findIndex(countsNodes);
  const filters = (split < 0 ? predicates : predicates.slice(0, split)).map(asBoolean);
  const accepts: Test =
    filters.length === 0
      ? test
      : (node, env) => test(node, env) && filters.every((filter) => filter(node, env, 0, 0));
  if (split < 0) return plainStep(axis, accepts);
  const counting = predicates.slice(split);
  const gather = gatherer(axis, accepts, (counting[0] as Predicate).bound);
  return (nodes, env, anyOne) => {
    const found: TreeNode[] = [];
    // Results of different starts overlap; on a long list they would outgrow the memory before the sort.
    const seen = nodes.length > 1 && axis !== 'child' ? new Set<number>() : undefined;
    for (const start of nodes) {
      for (const node of applyPredicates(gather(start, env), counting, env)) {
        if (!seen?.has(node.order)) found.push(node);
        seen?.add(node.order);
      }
      if (anyOne && found.length > 0) break;
    }
    return inDocumentOrder(found);
  };
}
