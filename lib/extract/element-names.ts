import { attribute, type ElementNode } from '../select/tree/nodes.js';
import { parentElement } from '../select/tree/walk.js';

const NAMING_ATTRIBUTES = ['class', 'id', 'itemprop', 'data-testid', 'data-test', 'data-qa'];
const names = new WeakMap<ElementNode, string>();

/** Splits identifiers into lower-case words with a space on each side: ` old price ` for `oldPrice`. */
export function splitWords(identifiers: string): string {
  const spaced = identifiers.slice(0, 500).replace(/([a-z])(?=[A-Z])/g, '$1 ');
  return ` ${spaced
    .toLowerCase()
    .replace(/[^a-z]+/g, ' ')
    .trim()} `;
}

/** The words in an element's class, id and similar attributes, as `splitWords` gives them. */
export function namesOf(element: ElementNode): string {
  if (element.attrs.length === 0) return ' ';
  const known =
    names.get(element) ??
    splitWords(NAMING_ATTRIBUTES.map((name) => attribute(element, name) ?? '').join(' '));
  names.set(element, known);
  return known;
}

/** The element and up to `levels` of its ancestors below `<body>`, innermost first. */
export function withAncestors(element: ElementNode, levels: number): ElementNode[] {
  const chain = [element];
  for (
    let at = parentElement(element);
    at && at.name !== 'body' && chain.length <= levels;
    at = parentElement(at)
  )
    chain.push(at);
  return chain;
}
