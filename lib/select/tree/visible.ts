import {
  attribute,
  type ChildNode,
  DOCUMENT,
  ELEMENT,
  type ElementNode,
  type ParentNode,
  TEXT,
} from './nodes.js';
import { BLOCK_ELEMENTS, HIDDEN_ELEMENTS, words } from './text.js';
import { traverse } from './walk.js';

/** Says whether to leave out an element and all that is inside it. */
export type Skip = (element: ElementNode) => boolean;

/** Elements whose content is code, a fallback or the state of a control, and not a part of the page's text. */
const WITHOUT_TEXT = new Set([
  ...HIDDEN_ELEMENTS,
  ...words('head title svg canvas audio video datalist select textarea rp annotation annotation-xml'),
]);
const HIDING_STYLE = /(?:^|[;\s])(?:display\s*:\s*none|visibility\s*:\s*hidden)/i;
/** The usual class of text that is in a cell only to sort its table. */
const SORT_KEY = /(?:^|\s)sort-?key(?:\s|$)/i;

export function hasNoText(element: ElementNode): boolean {
  return WITHOUT_TEXT.has(element.name);
}

/** Whether the markup alone shows that a reader does not see the element. Style sheets are not read. */
export function isHidden(element: ElementNode): boolean {
  if (hasNoText(element)) return true;
  if (element.attrs.length === 0) return false;
  const hidden = attribute(element, 'hidden');
  if (hidden !== undefined && hidden !== 'until-found') return true;
  const style = attribute(element, 'style');
  return HIDING_STYLE.test(style ?? '') || SORT_KEY.test(attribute(element, 'class') ?? '');
}

/** Editors fill an empty paragraph with a character that has no width. */
export function isInvisible(text: string): boolean {
  return text.length === 1 && text >= '\u200b' && text <= '\u200d';
}

export function isPreformatted({ name }: ElementNode): boolean {
  return name === 'pre' || name === 'listing' || name === 'xmp';
}

/** 1 to 6 for a heading, and 0 for any other element. */
export function headingLevel({ name }: ElementNode): number {
  return name.length === 2 && name >= 'h1' && name <= 'h6' ? Number(name[1]) : 0;
}

export function isCell({ name }: ElementNode): boolean {
  return name === 'td' || name === 'th';
}

/** What can stand between two pieces of text, from the weakest to the strongest. */
const GAPS = ['', ' ', '\t', '\n', '\n\n'];
const [NONE, SPACE, TAB, LINE, PARAGRAPH] = [0, 1, 2, 3, 4];
const LINE_ELEMENTS = words('li dt dd tr');

function gapAround(element: ElementNode): number {
  if (!BLOCK_ELEMENTS.has(element.name)) return NONE;
  if (isCell(element)) return TAB;
  if (element.name === 'button') return SPACE;
  return LINE_ELEMENTS.has(element.name) ? LINE : PARAGRAPH;
}

/**
 * The text of a subtree with its layout: an empty line between paragraphs, a line for each list item or table
 * row, and a tab between cells. Preformatted text keeps its white space. `skip` is not asked about the root.
 */
export function blockText(root: ParentNode | ChildNode, skip: Skip): string {
  let text = '';
  let gap = NONE;
  let preformatted = 0;
  let atLineStart = true;
  const write = (piece: string): void => {
    text += text === '' ? piece : GAPS[gap] + piece;
    gap = NONE;
  };
  const boundary = (element: ElementNode): void => {
    if (preformatted === 0) gap = Math.max(gap, gapAround(element));
    // Some highlighters put each line of code in a block of its own.
    else if (!atLineStart && BLOCK_ELEMENTS.has(element.name)) writeCode('\n');
  };
  const writeCode = (code: string): void => {
    write(code);
    atLineStart = code.endsWith('\n');
  };
  const writeWords = (data: string): void => {
    const trimmed = data.trim();
    if (gap === NONE && data[0] !== trimmed[0]) gap = SPACE;
    if (trimmed === '' || (gap >= LINE && isInvisible(trimmed))) return;
    write(trimmed.replace(/\s{2,}|[^\S ]/g, ' '));
    if (data.at(-1) !== trimmed.at(-1)) gap = SPACE;
  };
  traverse(
    root,
    (node) => {
      if (node.kind === TEXT) (preformatted > 0 ? writeCode : writeWords)(node.data);
      if (node.kind !== ELEMENT) return node.kind === DOCUMENT ? node : undefined;
      if (node.name === 'br') {
        if (preformatted > 0) writeCode('\n');
        else gap = gap >= LINE ? PARAGRAPH : LINE;
        return undefined;
      }
      boundary(node);
      if (node !== root && skip(node)) return undefined;
      if (isPreformatted(node) && preformatted++ === 0) atLineStart = true;
      return node.content ?? node;
    },
    (node) => {
      if (node.kind !== ELEMENT) return;
      if (isPreformatted(node)) preformatted--;
      boundary(node);
    },
  );
  return text;
}
