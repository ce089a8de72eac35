import { type ChildNode, ELEMENT, type ElementNode } from '../tree/nodes.js';
import { nextWithin, parentElement } from '../tree/walk.js';

// css-select backtracks over combinators, which takes exponential time on a deep page. These searches cache
// their results instead, so that no element is tested twice.

export type Test = (element: ElementNode) => boolean;
/**
 * Results by `node.order`. With nodes as keys, this long-lived map would keep their tree alive through minor
 * GCs.
 */
export type MatchCache = Map<number, boolean>;

/** A search of up to this many elements is cheaper to repeat than to cache. */
const SHORT_SEARCH = 32;

export function nextElement(node: ChildNode): ElementNode | null {
  let { next } = node;
  while (next !== null && next.kind !== ELEMENT) next = next.next;
  return next;
}

/** Creates a test for whether any element that is reached by repeating `step` passes `test`. */
export function someAlong(
  step: (element: ElementNode) => ElementNode | null,
  test: Test,
  cache: MatchCache,
): Test {
  return (element) => {
    let found: boolean | undefined;
    let end = step(element);
    while (end !== null && found === undefined) {
      found = cache.get(end.order) ?? (test(end) || undefined);
      if (found === undefined) end = step(end);
    }
    for (let at = step(element); at !== null && at !== end; at = step(at))
      cache.set(at.order, found ?? false);
    return found ?? false;
  };
}

export function someChild(test: Test): Test {
  return (element) => {
    for (let child = element.first; child !== null; child = child.next) {
      if (child.kind === ELEMENT && test(child)) return true;
    }
    return false;
  };
}

export function someDescendant(test: Test, cache: MatchCache): Test {
  return (element) => {
    const known = cache.get(element.order);
    if (known !== undefined) return known;
    const visited = [element];
    let found = element.first;
    for (; found !== null; found = nextWithin(found, element)) {
      if (found.kind !== ELEMENT) continue;
      if (test(found)) break;
      if (found.first !== null) visited.push(found);
    }
    if (visited.length > SHORT_SEARCH) {
      for (const inner of visited) cache.set(inner.order, false);
      for (let at = found && parentElement(found); at && at !== element.parent; at = parentElement(at))
        cache.set(at.order, true);
    }
    return found !== null;
  };
}
