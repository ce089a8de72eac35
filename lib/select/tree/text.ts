import { DOCUMENT, ELEMENT, type ParentNode, TEXT, type TreeNode } from './nodes.js';
import { isLeftOut, isStraySvgText, isSvgLabel, isVisible } from './rendering.js';
import { isParent, nextWithin, traverse } from './walk.js';

export function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

/** Returns V8's single copy of a string, which compares by pointer. V8 interns every property key. */
export function intern(name: string): string {
  return Object.keys({ [name]: 0 })[0] as string;
}

export const HIDDEN_ELEMENTS = words('script style template noembed noframes iframe');
export const BLOCK_ELEMENTS =
  words(`address article aside blockquote body br button caption center dd details dialog dir
  div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr legend li listing main
  menu nav ol optgroup option p pre search section select summary table td textarea th title tr ul xmp`);

/**
 * Copies a string so that it does not keep its page in memory. V8 stores a substring of 13 or more characters
 * as a view of the whole string. Slicing a concatenation forces a copy.
 */
export function detach(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** The text of a subtree with more nodes than this is cached. */
const LARGE_SUBTREE = 256;
const longTexts = new WeakMap<ParentNode, string>();

/**
 * Computes a large subtree's text, and caches it for each large element inside. Without the cache, reading
 * the text of every element of a deep page would take quadratic time.
 */
function longText(root: ParentNode): string {
  const starts: number[] = [];
  const large: [node: ParentNode, start: number, end: number][] = [];
  let text = '';
  let walked = 0;
  traverse(
    root,
    (node) => {
      walked++;
      if (node.kind === TEXT) text += node.data;
      if (!isParent(node)) return undefined;
      const known = longTexts.get(node);
      if (known === undefined) {
        starts.push(text.length, walked);
        return node;
      }
      text += known;
      walked += LARGE_SUBTREE;
      return undefined;
    },
    (node) => {
      const size = walked - (starts.pop() as number);
      const start = starts.pop() as number;
      if (size >= LARGE_SUBTREE) large.push([node, start, text.length]);
    },
  );
  for (const [node, start, end] of large) longTexts.set(node, text.slice(start, end));
  return text;
}

/** All the text in a node, as written: `textContent`, and XPath's string value. */
export function textContent(node: TreeNode): string {
  if (!isParent(node)) return node.data;
  let text = '';
  let walked = 0;
  for (let inner = node.first; inner !== null; inner = nextWithin(inner, node)) {
    if (++walked > LARGE_SUBTREE) return longText(node);
    if (inner.kind === TEXT) text += inner.data;
  }
  return text;
}

export function collapse(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

/** Whether a node is a script or a style sheet, or the text of one. White space in its strings has meaning. */
function isCode(node: TreeNode): boolean {
  const element = node.kind === TEXT ? node.parent : node;
  return element?.kind === ELEMENT && (element.name === 'script' || element.name === 'style');
}

function xmlText(root: ParentNode): string {
  let text = '';
  const gap = (node: TreeNode): void => {
    // XML has no list of inline elements. An element with no text beside it is treated as a separate field.
    if (node.kind === ELEMENT && node.prev?.kind !== TEXT && node.next?.kind !== TEXT) text += ' ';
  };
  traverse(
    root,
    (node) => {
      if (node.kind === TEXT) text += node.data;
      gap(node);
      return isParent(node) ? node : undefined;
    },
    gap,
  );
  return text;
}

function htmlText(root: ParentNode, withHidden: boolean): string {
  let text = '';
  const visible: boolean[] = [];
  const gap = (node: TreeNode): void => {
    if (node.kind === ELEMENT && (BLOCK_ELEMENTS.has(node.name) || isSvgLabel(node))) text += ' ';
  };
  traverse(
    root,
    (node) => {
      const inherited = visible.at(-1) ?? true;
      if (node.kind === TEXT) text += withHidden || (inherited && !isStraySvgText(node)) ? node.data : '';
      if (!isParent(node)) return undefined;
      const isInner = node !== root && node.kind === ELEMENT;
      if (isInner && (withHidden ? HIDDEN_ELEMENTS.has(node.name) : isLeftOut(node))) return undefined;
      visible.push(!isInner || isVisible(node, inherited));
      gap(node);
      return node.kind === DOCUMENT ? node : (node.content ?? node);
    },
    (node) => {
      visible.pop();
      gap(node);
    },
  );
  return text;
}

/**
 * The text that a reader sees, with a space between blocks. The root is read even if it is hidden, because the
 * caller has asked for it. A script or a style sheet is given as written.
 */
export function readableText(root: TreeNode, xml: boolean): string {
  if (!xml && isCode(root)) return textContent(root);
  if (!isParent(root)) return collapse(root.data);
  return collapse(xml ? xmlText(root) : htmlText(root, false));
}

/** Like `readableText`, with hidden elements and the titles of icons. It serves to find an element by its text. */
export function searchableText(root: ParentNode, xml: boolean): string {
  return collapse(xml ? xmlText(root) : htmlText(root, true));
}
