import { attribute } from '../../select/tree/nodes.js';
import { type Box, findBoxes, remove, sumOf, weightOf } from './boxes.js';
import { type Hint, type HintKind, hintReader } from './hints.js';
import type { Outline } from './outline.js';

type Hints = (Hint | undefined)[];

const BANNER: Hint = { kind: 'landmark', name: 'header' };
/** An element around the headline is kept, whatever its hint, if it has more than this share of the page. */
const MAX_SHARE_WITH_HEADLINE = 0.15;
/** If all the elements with one hint have more than this share of the page, the site uses the word otherwise. */
const MAX_SHARE_OF_NAME = 0.6;

/** Whether a hint is known to mislead for this box. */
function isExempt(box: Box, { kind, name }: Hint): boolean {
  if (kind !== 'extra') return false;
  // A wrapper around a picture and its caption. The caption itself has a hint too.
  if (name === 'caption' && box.hasImage) return true;
  // The question of an accordion.
  if (name === 'button' && box.text > 20 && attribute(box.element, 'aria-expanded') !== undefined)
    return true;
  // Words inside a sentence.
  return !box.isBlock && name !== 'screen reader' && box.block.lineText - box.text > 80;
}

/** Whether a `<header>` belongs to the site, and not to the content or one of its sections. */
function isBanner(box: Box, { main, headline }: Outline): boolean {
  if (box.element.name !== 'header') return false;
  if (main !== undefined) return !main.contains(box) && !box.contains(headline);
  return headline !== undefined && box.end <= headline.index;
}

function hintsOf(outline: Outline): Hints {
  const { boxes, main } = outline;
  const hintOf = hintReader();
  return boxes.map((box) => {
    if ((box.text === 0 && !box.hasImage) || box.element.name === 'body' || box.contains(main))
      return undefined;
    if (isBanner(box, outline)) return BANNER;
    const hint = hintOf(box.element);
    // Highlighters give tokens classes such as `comment` and `meta`.
    if (box.inCode && hint?.kind !== 'hidden' && box.element.name !== 'button') return undefined;
    return hint && !isExempt(box, hint) ? hint : undefined;
  });
}

/** Removes the boxes with hints of these kinds, except any that has more than `maxShare` of what is left. */
function removeHinted(
  { boxes, top, headline }: Outline,
  hints: Hints,
  kinds: HintKind[],
  maxShare: number,
): void {
  const total = weightOf(top);
  const found = findBoxes(boxes, top, (box) => {
    const hint = hints[box.index];
    if (hint === undefined || !kinds.includes(hint.kind)) return false;
    return weightOf(box) <= total * (box.contains(headline) ? MAX_SHARE_WITH_HEADLINE : maxShare);
  });
  const weights = new Map<Hint | undefined, number>();
  for (const box of found)
    weights.set(hints[box.index], (weights.get(hints[box.index]) ?? 0) + weightOf(box));
  const limit = kinds.includes('landmark') ? total : total * Math.max(maxShare, MAX_SHARE_OF_NAME);
  remove(
    boxes,
    found.filter((box) => (weights.get(hints[box.index]) ?? 0) <= limit),
  );
}

/** Comments can be much longer than their article. They stay only where the page has little else to say. */
function removeComments({ boxes, top, headline, type }: Outline, hints: Hints): void {
  const comments = findBoxes(
    boxes,
    top,
    (box) => hints[box.index]?.kind === 'comments' && !box.contains(headline),
  );
  const otherProse = top.prose - sumOf(comments, (box) => box.prose);
  if (otherProse > (type === 'article' ? 100 : 200)) remove(boxes, comments);
}

/** A `<main>` or an `<article>` around the headline shows where the content is, so hints outside it are safe. */
function removeOutside({ boxes, top, headline }: Outline, hints: Hints): void {
  let content = headline;
  while (content && content.element.name !== 'main' && content.element.name !== 'article')
    content = content.parent;
  if (content === undefined || content.proseLines === 0) return;
  const inside = content;
  const outside = findBoxes(boxes, top, (box) => {
    const kind = hints[box.index]?.kind;
    const isSure = kind === 'landmark' || kind === 'chrome' || box.element.name === 'aside';
    return isSure && !box.contains(inside) && !inside.contains(box);
  });
  remove(boxes, outside);
}

/**
 * Removes what the markup calls a menu, a banner, a footer and the like. Sites also put such names on the wrapper
 * of their content, so the weaker a hint is, the less of the page it may remove.
 */
export function removeBoilerplate(outline: Outline): void {
  const hints = hintsOf(outline);
  removeOutside(outline, hints);
  removeHinted(outline, hints, ['landmark'], 0.95);
  removeHinted(outline, hints, ['chrome'], 0.8);
  if (outline.type !== 'forum') removeComments(outline, hints);
  if (outline.type === 'product') removeHinted(outline, hints, ['reviews'], 0.9);
  removeHinted(outline, hints, ['hidden', 'extra'], 0.5);
}
