import { withoutPrefix } from '../tree/namespaces.js';
import { ELEMENT, type ElementNode, type ParentNode, TEXT } from '../tree/nodes.js';
import { nextElement, type Test } from './relations.js';

interface SiblingIndex {
  child: number;
  ofType: number;
  /** The number of siblings with each name. The key '' has the total. */
  totals: Map<string, number>;
}

const siblingIndexes = new WeakMap<ElementNode, SiblingIndex>();

/**
 * Computes the positions of all siblings at once. css-select recounts for each element, which is quadratic in
 * a long table.
 */
function siblingIndexOf(element: ElementNode): SiblingIndex {
  if (!siblingIndexes.has(element)) {
    const totals = new Map<string, number>();
    const count = (key: string): number => totals.set(key, (totals.get(key) ?? 0) + 1).get(key) as number;
    for (let sibling = (element.parent as ParentNode).first; sibling !== null; sibling = sibling.next) {
      if (sibling.kind === ELEMENT)
        siblingIndexes.set(sibling, { child: count(''), ofType: count(sibling.name), totals });
    }
  }
  return siblingIndexes.get(element) as SiblingIndex;
}

const POSITIONS: ReadonlyMap<string, (index: SiblingIndex, name: string) => number> = new Map([
  ['nth-child', (index: SiblingIndex) => index.child],
  ['nth-of-type', (index: SiblingIndex) => index.ofType],
  ['nth-last-child', (index: SiblingIndex) => (index.totals.get('') as number) - index.child + 1],
  [
    'nth-last-of-type',
    (index: SiblingIndex, name: string) => (index.totals.get(name) as number) - index.ofType + 1,
  ],
]);

/**
 * The test for `:nth-child(2n+1)`, `:last-of-type` and similar. Returns undefined for those left to
 * css-select.
 */
export function nthTest(name: string, argument: string | null): Test | undefined {
  if (argument === null) {
    if (name === 'last-child') return (element) => nextElement(element) === null;
    return name.endsWith('st-of-type') ? nthTest(`nth-${name.replace('first-', '')}`, '1') : undefined;
  }
  const position = POSITIONS.get(name);
  const formula = argument
    .trim()
    .toLowerCase()
    .replace(/^odd$/, '2n+1')
    .replace(/^even$/, '2n');
  const parts = /^(?:([+-]?)(\d*)n\s*(?:([+-])\s*(\d+))?|([+-]?\d+))$/.exec(formula);
  if (position === undefined || parts === null) return undefined;
  const step = parts[5] ? 0 : Number(`${parts[1]}${parts[2] || 1}`);
  const offset = Number(parts[5] ?? `${parts[3] ?? ''}${parts[4] ?? 0}`);
  return (element) => {
    const distance = position(siblingIndexOf(element), element.name) - offset;
    return step === 0 ? distance === 0 : distance % step === 0 && distance / step >= 0;
  };
}

/** In a browser, white space is content. */
export function isEmpty(element: ElementNode): boolean {
  for (let child = element.first; child !== null; child = child.next) {
    if (child.kind === ELEMENT || child.kind === TEXT) return false;
  }
  return true;
}

/** The test for `*|name` or `prefix|*`. */
export function nameTest(prefix: string, name: string): Test {
  if (prefix === '*') return (element) => withoutPrefix(element.name) === name;
  return (element) => (prefix === '' ? !element.name.includes(':') : element.name.startsWith(`${prefix}:`));
}
