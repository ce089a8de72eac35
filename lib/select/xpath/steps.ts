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

/** With `existsOnly`, the step may stop at its first match. `nodes` must be in document order. */
export type StepFunction = (
  nodes: readonly TreeNode[],
  env: Environment,
  existsOnly: boolean,
) => readonly TreeNode[];

/**
 * Whether a predicate may depend on a node's position. A number does, as in `[2]`, and a variable may be a
 * number.
 */
export function dependsOnPosition({ positional, type }: Compiled): boolean {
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

/** On these axes, two traversals that reach the same node continue identically, so the second can stop there. */
const MERGING = /^(?:ancestor|following|preceding-sibling)/;

/** A step without positional predicates. It visits no node twice, however many nodes it starts from. */
function plainStep(name: string, accepts: Test): StepFunction {
  const axis = AXES[name] as Axis;
  const [merging, descending] = [MERGING.test(name), name.startsWith('descendant')];
  const first = collector(name, accepts, 1);
  return (nodes, env, existsOnly) => {
    if (existsOnly && nodes.length === 1) return first(nodes[0] as TreeNode, env);
    const found: TreeNode[] = [];
    const seen = merging && nodes.length > 1 ? new Set<TreeNode>() : undefined;
    const visit = (node: TreeNode): boolean => {
      if (seen?.has(node)) return true;
      seen?.add(node);
      return accepts(node, env) && found.push(node) > 0 && existsOnly;
    };
    let starts = name === 'preceding' ? nodes.slice(-1) : nodes;
    if (descending && nodes.length > 1 && !nodes.some(isAttribute)) starts = outermost(nodes);
    for (const start of starts) {
      axis(start, visit, env.document.xml);
      if (existsOnly && found.length > 0) break;
    }
    return inDocumentOrder(found);
  };
}

/** Creates a function that returns the first `bound` matching nodes on an axis. */
function collector(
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
  const split = predicates.findIndex(dependsOnPosition);
  const filters = (split < 0 ? predicates : predicates.slice(0, split)).map(asBoolean);
  const accepts: Test =
    filters.length === 0
      ? test
      : (node, env) => test(node, env) && filters.every((filter) => filter(node, env, 0, 0));
  if (split < 0) return plainStep(axis, accepts);
  const positionalPredicates = predicates.slice(split);
  const collect = collector(axis, accepts, (positionalPredicates[0] as Predicate).bound);
  return (nodes, env, existsOnly) => {
    const found: TreeNode[] = [];
    // The results of different start nodes overlap. Remove duplicates now, or a long list could exhaust the
    // memory before the sort.
    const seen = nodes.length > 1 && axis !== 'child' ? new Set<number>() : undefined;
    for (const start of nodes) {
      for (const node of applyPredicates(collect(start, env), positionalPredicates, env)) {
        if (!seen?.has(node.order)) found.push(node);
        seen?.add(node.order);
      }
      if (existsOnly && found.length > 0) break;
    }
    return inDocumentOrder(found);
  };
}
