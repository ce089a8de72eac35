import { type ChildNode, ELEMENT } from '../tree/nodes.js';
import { lastWithin, nextOutside, nextWithin, parentElement } from '../tree/walk.js';
import type { Test } from './node-tests.js';
import type { Environment } from './values.js';

type Move = (node: ChildNode) => ChildNode | null;

/** How far a search goes before it is worth remembering. */
const SHORT_SEARCH = 16;

const MOVES: Readonly<Record<string, Move>> = {
  'following-sibling': (node) => node.next,
  'preceding-sibling': (node) => node.prev,
  following: (node) => nextWithin(node, null),
  preceding: (node) => (node.prev === null ? parentElement(node) : (lastWithin(node.prev) as ChildNode)),
};

/**
 * For the four axes that run along a list, a way to show `visit` the nodes that pass, nearest first, until it
 * returns true. Long searches are remembered, since every row of a table may be looking for one heading.
 */
export function nearestFinder(
  axis: string,
  accepts: Test,
): ((from: ChildNode, env: Environment, visit: (node: ChildNode) => boolean) => void) | undefined {
  const move = MOVES[axis];
  if (move === undefined) return undefined;
  const search = (start: ChildNode | null, env: Environment): ChildNode | null => {
    let known = env.memory.get(search) as Map<ChildNode, ChildNode | null> | undefined;
    let end = start;
    let distance = 0;
    for (; end !== null && !known?.has(end) && !accepts(end, env); end = move(end)) distance++;
    const found = end !== null && known?.has(end) ? (known.get(end) as ChildNode | null) : end;
    if (distance > SHORT_SEARCH) {
      known ??= new Map();
      env.memory.set(search, known);
      for (let at = start; at !== null && at !== end; at = move(at)) known.set(at, found);
    }
    return found;
  };
  return (from, env, visit) => {
    const start = axis === 'following' ? nextOutside(from, null) : move(from);
    for (let node = search(start, env); node !== null; node = search(move(node), env)) {
      const isAncestor =
        axis === 'preceding' && node.kind === ELEMENT && lastWithin(node).order >= from.order;
      if (!isAncestor && visit(node)) return;
    }
  };
}
