import { attribute, ELEMENT, type ElementNode, TEXT } from '../select/tree/nodes.js';
import { hasNoText } from '../select/tree/visible.js';
import { nextOutside, nextWithin } from '../select/tree/walk.js';

/** Whether the element's tag or its own style draws a line through its text. */
export function isCrossedOut(element: ElementNode): boolean {
  return /^(?:del|s|strike)$/.test(element.name) || /line-through/.test(attribute(element, 'style') ?? '');
}

/** The element's text without its crossed-out parts, or `undefined` if it has no such part. */
export function textNotCrossedOut(element: ElementNode): string | undefined {
  let text = '';
  let isCut = false;
  for (let node = element.first; node; ) {
    if (node.kind === TEXT) text += node.data;
    const isCrossed = node.kind === ELEMENT && isCrossedOut(node);
    const isSkipped = isCrossed || (node.kind === ELEMENT && hasNoText(node));
    if (isCrossed) text += ' ';
    isCut ||= isCrossed;
    node = isSkipped ? nextOutside(node, element) : nextWithin(node, element);
  }
  return isCut ? text.replace(/\s+/g, ' ').trim() : undefined;
}
