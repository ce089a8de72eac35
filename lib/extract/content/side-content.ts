import { words } from '../../select/tree/text.js';
import { blockText, hasNoText, headingLevel, isCell } from '../../select/tree/visible.js';
import { type Box, childBoxes, findBoxes, remove, sumOf, weightOf } from './boxes.js';
import type { Outline } from './outline.js';

/** How the headings of sections about other pages, or about the site, begin. */
const SIDE_HEADINGS = [
  'related(?: (?:articles?|posts?|stories|content|products|items|news|topics|links|reading|resources|searches)|:?$)',
  'similar (?:threads|topics|articles|posts|stories|products|items)|recommended(?: for you| (?:articles|posts|products|reading)|$)',
  'you (?:may|might|will) (?:also )?(?:like|love|enjoy|be interested)|(?:customers|people) (?:also|who (?:bought|viewed))',
  'more (?:from|in|like|stories|articles|news|posts|to explore)\\b|explore (?:more|related)|frequently bought|recently viewed',
  'most (?:popular|read)$|(?:popular|latest|recent) (?:posts|articles|news|stories)|trending(?: now| topics| stories)?$',
  'read (?:more|next|also)\\b|(?:keep|continue) reading|up next$|about the author|leave a (?:reply|comment)',
  'share this|subscribe to our|sign up for our|table of contents|(?:customer )?reviews$',
  'ähnliche (?:artikel|beiträge|produkte)|mehr zum thema|das könnte (?:sie|dich|ihnen|dir) auch',
  '(?:à )?lire aussi|articles similaires|sur le même sujet|vous aimerez aussi',
  '(?:artículos|productos|artigos|posts) relacionados|not[ií]cias relacionadas|(?:también )?te puede interesar',
  '(?:leia|veja) também|você (?:também )?pode gostar|articoli correlati|leggi anche|lees ook|zobacz (?:też|także)',
  'читайте также|похожие (?:статьи|записи|товары)|baca juga|関連記事|相关(?:文章|阅读|推荐)|관련 ?기사',
];
const TABLE_PARTS = words('table thead tbody tr');

const SIDE_HEADING = new RegExp(`^(?:${SIDE_HEADINGS.join('|')})`, 'i');

/** The element that a heading starts, and that has more than the heading in it. */
function sectionOf(heading: Box): Box {
  let section = heading;
  while (section.text < heading.text + 40 && section.parent?.offset === section.offset)
    section = section.parent;
  return section;
}

/** Removes sections such as "Related posts", unless the page consists of them. */
function removeSideSections({ boxes, top, headline }: Outline): void {
  const headings = findBoxes(boxes, top, (box) => headingLevel(box.element) > 0);
  const sections = headings
    .filter((box) => box.text > 0 && box.text <= 50 && SIDE_HEADING.test(blockText(box.element, hasNoText)))
    .map(sectionOf)
    .filter((section) => !section.contains(headline) && weightOf(section) < weightOf(top) * 0.6);
  if (top.prose - sumOf(sections, (box) => box.prose) > 200) remove(boxes, sections);
}

/** Removes the later copies of a paragraph. Pages often have one copy for phones and one for wide screens. */
function removeCopies({ boxes, top, type }: Outline): void {
  // Forums quote their posts, and reference manuals repeat the descriptions of parameters.
  if (type === 'forum' || boxes.some((box) => box.element.name === 'pre')) return;
  const seen = new Set<string>();
  const lines = findBoxes(boxes, top, (box) => isCell(box.element) || (box.lineText > 0 && box.lines === 1));
  const copies = lines.filter((box) => {
    if (box.text < 50 || isCell(box.element)) return false;
    const { size } = seen;
    return seen.add(blockText(box.element, hasNoText)).size === size;
  });
  remove(boxes, copies);
}

/** A teaser is a link to another page with a few short lines about it. */
function isTeaser(box: Box): boolean {
  return box.lines >= 2 && box.text < 500 && box.linkLines > 0 && box.proseLines <= 1;
}

/** Removes lists of teasers from a page that has enough prose of its own. On other pages they are the content. */
function removeTeasers({ boxes, top, headline, type }: Outline): void {
  if (type === 'forum') return;
  const lists = findBoxes(boxes, top, (box) => {
    if (box.linkLines < 3 || box.contains(headline) || TABLE_PARTS.has(box.element.name)) return false;
    const teasers = childBoxes(boxes, box).filter(isTeaser);
    return teasers.length >= 3 && sumOf(teasers, ({ text }) => text) > box.text * 0.8;
  });
  const ownProse = top.prose - sumOf(lists, ({ prose }) => prose);
  const enough = Math.max(type === 'other' ? 2500 : 500, sumOf(lists, ({ text }) => text) * 0.2);
  if (ownProse > enough) remove(boxes, lists);
}

/** Removes what no tag or class gives away, but its text or its shape does. */
export function removeSideContent(outline: Outline): void {
  removeSideSections(outline);
  removeCopies(outline);
  removeTeasers(outline);
}
