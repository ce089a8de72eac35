import { attribute, type ElementNode } from '../../select/tree/nodes.js';
import { words } from '../../select/tree/text.js';
import { hasNoText, headingLevel, type Skip } from '../../select/tree/visible.js';
import { removeBoilerplate } from './boilerplate.js';
import { type Box, childBoxes, findBoxes, remove } from './boxes.js';
import type { Outline } from './outline.js';
import { removeSideContent } from './side-content.js';

export interface MainContent {
  root: Box;
  /** What to leave out inside the root. */
  skip: Skip;
}

/** Parts of a text, which belong with the headings and short lines beside them. */
const TEXT_PARTS = words('p ul ol dl table pre blockquote');
const ITEMS = words('li dt dd tr td th thead tbody');
const BODY_CLASS = /(?:article|post|entry|story)[-_]{0,2}(?:body|content|text)/i;

function isArticleBody({ element }: Box): boolean {
  if (element.name === 'article' || attribute(element, 'itemprop') === 'articleBody') return true;
  return BODY_CLASS.test(attribute(element, 'class') ?? '');
}

/** Whether the content is mostly short lines and links, as in a shop's category or on a front page. */
function isListing({ top, type }: Outline): boolean {
  return top.prose < (type === 'article' ? 250 : 600) || top.prose < top.text * 0.2;
}

/** The share of its parent's content that a child must have to replace the parent as the root. */
function shareNeeded(child: Box, { type, headline }: Outline): number {
  if (type !== 'forum' && isArticleBody(child)) return 0.55;
  if (child.contains(headline)) return type === 'article' || type === 'other' ? 0.6 : 0.8;
  return type === 'article' || type === 'forum' ? 0.85 : 0.92;
}

/** Goes down from `<main>`, or from the top, for as long as one child has most of the content. */
function findRoot(outline: Outline, listing: boolean): Box {
  const { boxes, top, main, headline, type } = outline;
  // A product's name and price are short, and so is the heading of a listing, but they belong to the content.
  const keepsHeadline = type === 'product' || (listing && type !== 'article');
  const contentIn = (box: Box): number => box.prose + (listing ? box.text * 0.5 : box.text * 0.1);
  let root = main && contentIn(main) > contentIn(top) * 0.2 ? main : top;
  const least = contentIn(root) * 0.4;
  for (;;) {
    let best: Box | undefined;
    for (const child of childBoxes(boxes, root))
      if (!best || contentIn(child) > contentIn(best)) best = child;
    if (best === undefined || best.text === 0 || best.lines < 2) return root;
    if (TEXT_PARTS.has(best.element.name) && !isLayoutTable(best, root)) return root;
    if (contentIn(best) < Math.max(least, contentIn(root) * shareNeeded(best, outline))) return root;
    if (keepsHeadline && root.contains(headline) && !best.contains(headline)) return root;
    root = best;
  }
}

/** Old pages put everything in a table, and their content in one of its cells. */
function isLayoutTable(box: Box, parent: Box): boolean {
  return box.element.name === 'table' && box.text > parent.text * 0.9 && box.proseLines > 1;
}

/** Forms, and blocks that are nearly all links. A listing consists of links, so this is not for listings. */
function linkBlocks({ boxes, type }: Outline, root: Box): Box[] {
  const minLines = type === 'other' ? 3 : 1;
  return findBoxes(boxes, root, (box) => {
    const { element } = box;
    if (!box.isBlock || box.inCode || box.text >= root.text * 0.3) return false;
    if (element.name === 'form') return true;
    if (headingLevel(element) > 0 || ITEMS.has(element.name)) return false;
    return box.links > box.text * 0.8 && box.lines >= minLines;
  });
}

/** The short lines before an article's first sentence and after its last: dates, labels and counters. */
function edgeLines({ boxes }: Outline, root: Box): Box[] {
  if (root.prose <= root.text * 0.6) return [];
  const isSentence = (box: Box): boolean => box.isProse && headingLevel(box.element) === 0;
  const inside = boxes.slice(root.index, root.end);
  const [first, last] = [inside.find(isSentence), inside.findLast(isSentence)];
  if (first === undefined || last === undefined) return [];
  const isStructure = (box: Box): boolean => box.element.name !== 'p' && TEXT_PARTS.has(box.element.name);
  return findBoxes(boxes, root, (box) => isStructure(box) || (box.lineText > 0 && box.lines === 1)).filter(
    (box) => {
      if (isStructure(box)) return false;
      if (box.end <= first.index) return headingLevel(box.element) < 2;
      return box.index >= last.end && box.element.name !== 'p';
    },
  );
}

/** Chooses the element that holds the main content, and what to leave out of it. Marks the outline's boxes. */
export function findMainContent(outline: Outline): MainContent {
  const { boxes, type, headline } = outline;
  removeBoilerplate(outline);
  removeSideContent(outline);
  const listing = isListing(outline);
  const root = findRoot(outline, listing);
  if (!listing) remove(boxes, linkBlocks(outline, root));
  if (type === 'article' && !listing) {
    const header = findBoxes(
      boxes,
      root,
      (box) =>
        box === headline ||
        (box.element.name === 'header' && box.contains(headline) && box.text < root.text * 0.5),
    );
    remove(boxes, [...header, ...edgeLines(outline, root)]);
  }
  const removed = new Set<ElementNode>();
  for (const box of boxes) if (box.removed && !box.parent?.removed) removed.add(box.element);
  return { root, skip: (element) => removed.has(element) || hasNoText(element) };
}
