import { type ChildNode, ELEMENT, type ElementNode } from '../tree/nodes.js';
import { nextWithin, parentElement } from '../tree/walk.js';

// css-select backtracks over combinators, which on a deep page takes exponential time. These remember
// what they have seen instead, so that a search tests no element twice.

export type Test = (element: ElementNode) => boolean;
/** Keyed by document order: a long-lived map that held nodes would keep their tree from the minor collections. */
export type Memory = Map<number, boolean>;

/** A search of up to this many elements is cheaper to repeat than to remember. */
const SHORT_SEARCH = 32;

export function nextElement(node: ChildNode): ElementNode | null {
  let { next } = node;
  while (next !== null && next.kind !== ELEMENT) next = next.next;
  return next;
}

/** Whether an element that repeated `step`s lead to passes `test`. */
export function someAlong(
  step: (element: ElementNode) => ElementNode | null,
  test: Test,
  memory: Memory,
): Test {
  return (element) => {
    let found: boolean | undefined;
    let end = step(element);
    while (end !== null && found === undefined) {
      found = memory.get(end.order) ?? (test(end) || undefined);
      if (found === undefined) end = step(end);
    }
    for (let at = step(element); at !== null && at !== end; at = step(at))
      memory.set(at.order, found ?? false);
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

export function someDescendant(test: Test, memory: Memory): Test {
  return (element) => {
    const known = memory.get(element.order);
    if (known !== undefined) return known;
    const passed = [element];
    let found = element.first;
    for (; found !== null; found = nextWithin(found, element)) {
      if (found.kind !== ELEMENT) continue;
      if (test(found)) break;
      if (found.first !== null) passed.push(found);
    }
    if (passed.length > SHORT_SEARCH) {
      for (const inner of passed) memory.set(inner.order, false);
      for (let at = found && parentElement(found); at && at !== element.parent; at = parentElement(at))
        memory.set(at.order, true);
    }
    return found !== null;
  };
}
