import type { DocumentNode, ElementNode } from '../../select/tree/nodes.js';
import { words } from '../../select/tree/text.js';
import { hasNoText, isHidden, type Skip } from '../../select/tree/visible.js';
import { boxesOf, measure } from './boxes.js';

export interface MainContent {
  root: ElementNode;
  /** What to leave out inside the root. */
  skip: Skip;
}

const BOILERPLATE = words('nav aside footer button dialog');

export function findMainContent(document: DocumentNode): MainContent | undefined {
  const boxes = boxesOf(document);
  const [top] = boxes;
  if (top === undefined) return undefined;
  measure(boxes);
  for (const box of boxes)
    box.removed =
      box !== top &&
      box.prose <= top.prose / 2 &&
      (BOILERPLATE.has(box.element.name) || isHidden(box.element));
  measure(boxes);
  const root = boxes.findLast((box) => box.prose > top.prose * 0.85 && box.lineText === 0) ?? top;
  const removed = new Set(boxes.filter((box) => box.removed).map((box) => box.element));
  return { root: root.element, skip: (element) => hasNoText(element) || removed.has(element) };
}
