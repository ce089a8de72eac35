import type { TreeNode } from '../tree/nodes.js';
import { textContent } from '../tree/text.js';
import { inDocumentOrder } from '../tree/walk.js';
import { asBoolean, asNodes, booleanOf, type Compiled, numberOf, type Value } from './values.js';

type Atom = string | number | boolean;

const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};

function equal(a: Atom, b: Atom): boolean {
  if (typeof a === typeof b) return a === b;
  if (typeof a === 'boolean' || typeof b === 'boolean') return booleanOf(a) === booleanOf(b);
  return numberOf(a) === numberOf(b);
}

const COMPARISONS: Readonly<Record<string, (a: Atom, b: Atom) => boolean>> = {
  '=': equal,
  '!=': (a, b) => !equal(a, b),
  '<': (a, b) => numberOf(a) < numberOf(b),
  '<=': (a, b) => numberOf(a) <= numberOf(b),
  '>': (a, b) => numberOf(a) > numberOf(b),
  '>=': (a, b) => numberOf(a) >= numberOf(b),
};

const textSets = new WeakMap<readonly TreeNode[], Set<string>>();

/**
 * The string values of a node set. They are cached for a large set, because `[@ref = //@id]` needs them for
 * every node.
 */
function textsOf(nodes: readonly TreeNode[]): Set<string> {
  const texts = textSets.get(nodes) ?? new Set(nodes.map(textContent));
  if (nodes.length > 16) textSets.set(nodes, texts);
  return texts;
}

function compareSets(operator: string, a: readonly TreeNode[], b: readonly TreeNode[]): boolean {
  const [left, right] = [textsOf(a), textsOf(b)];
  if (operator === '=') {
    const [few, many] = left.size < right.size ? [left, right] : [right, left];
    return [...few].some((text) => many.has(text));
  }
  if (left.size === 0 || right.size === 0) return false;
  if (operator === '!=') return left.size > 1 || right.size > 1 || !right.has([...left][0] as string);
  // Some pair satisfies the comparison exactly if the minimum of one side and the maximum of the other do.
  const extreme = (texts: Set<string>, pick: (a: number, b: number) => number): number =>
    [...texts].map(numberOf).reduce((x, y) => (Number.isNaN(x) ? y : Number.isNaN(y) ? x : pick(x, y)));
  const [first, second] = operator.startsWith('<') ? [Math.min, Math.max] : [Math.max, Math.min];
  return COMPARISONS[operator]?.(extreme(left, first), extreme(right, second)) as boolean;
}

function comparison(operator: string): (a: Value, b: Value) => boolean {
  const test = COMPARISONS[operator] as (a: Atom, b: Atom) => boolean;
  return (a, b) => {
    if (typeof a === 'object') {
      if (typeof b === 'object') return compareSets(operator, a, b);
      return typeof b === 'boolean' ? test(a.length > 0, b) : a.some((node) => test(textContent(node), b));
    }
    if (typeof b !== 'object') return test(a, b);
    return typeof a === 'boolean' ? test(a, b.length > 0) : b.some((node) => test(a, textContent(node)));
  };
}

export function binary(operator: string, left: Compiled, right: Compiled): Compiled {
  const positional = left.positional || right.positional;
  if (operator === 'and' || operator === 'or') {
    const [a, b] = [asBoolean(left), asBoolean(right)];
    const decisive = operator === 'or';
    return {
      type: 'boolean',
      positional,
      evaluate: (node, env, at, size) =>
        a(node, env, at, size) === decisive ? decisive : b(node, env, at, size),
    };
  }
  if (operator === '|') {
    const [a, b] = [asNodes(left, '|'), asNodes(right, '|')];
    return {
      type: 'nodes',
      positional,
      evaluate: (node, env, at, size) =>
        inDocumentOrder(a(node, env, at, size).concat(b(node, env, at, size))),
    };
  }
  const [a, b] = [left.evaluate, right.evaluate];
  const calculate = ARITHMETIC[operator];
  const apply = calculate
    ? (x: Value, y: Value) => calculate(numberOf(x), numberOf(y))
    : comparison(operator);
  return {
    type: calculate ? 'number' : 'boolean',
    positional,
    evaluate: (node, env, at, size) => apply(a(node, env, at, size), b(node, env, at, size)),
  };
}
