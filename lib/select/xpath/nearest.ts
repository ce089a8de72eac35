import { type ChildNode, ELEMENT } from '../tree/nodes.js';
import { lastWithin, nextOutside, nextWithin, parentElement } from '../tree/walk.js';
import type { Test } from './node-tests.js';
import type { Environment } from './values.js';

type Move = (node: ChildNode) => ChildNode | null;

/** A search that passes more nodes than this is cached. */
const SHORT_SEARCH = 16;

const MOVES: Readonly<Record<string, Move>> = {
  'following-sibling': (node) => node.next,
  'preceding-sibling': (node) => node.prev,
  following: (node) => nextWithin(node, null),
  preceding: (node) => (node.prev === null ? parentElement(node) : (lastWithin(node.prev) as ChildNode)),
};

/**
 * Creates a function that calls `visit` for each matching node, nearest first, until it returns true. It
 * exists only for the four following and preceding axes. Long searches are cached, because every row of a
 * table may be looking for the same heading.
 */
export function nearestFinder(
  axis: string,
  accepts: Test,
): ((from: ChildNode, env: Environment, visit: (node: ChildNode) => boolean) => void) | undefined {
  const move = MOVES[axis];
  if (move === undefined) return undefined;
  const search = (start: ChildNode | null, env: Environment): ChildNode | null => {
    let known = env.cache.get(search) as Map<ChildNode, ChildNode | null> | undefined;
    let end = start;
    let distance = 0;
    for (; end !== null && !known?.has(end) && !accepts(end, env); end = move(end)) distance++;
    const found = end !== null && known?.has(end) ? (known.get(end) as ChildNode | null) : end;
    if (distance > SHORT_SEARCH) {
      known ??= new Map();
      env.cache.set(search, known);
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
