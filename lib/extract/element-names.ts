import type { ElementNode } from '../select/tree/nodes.js';
import { parentElement } from '../select/tree/walk.js';

const NAMING_ATTRIBUTE = /^(?:class$|id$|itemprop$|data-(?:test|qa|auto|cy$|role$))/;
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
  const { attrs } = element;
  let words = attrs.length === 0 ? ' ' : names.get(element);
  if (words === undefined) {
    words = splitWords(
      attrs.filter((_, at) => at % 2 === 1 && NAMING_ATTRIBUTE.test(attrs[at - 1] as string)).join(' '),
    );
    names.set(element, words);
  }
  return words;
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
