import { DOCUMENT, ELEMENT, type ParentNode, TEXT, type TreeNode } from './nodes.js';
import { isParent, nextWithin, traverse } from './walk.js';

export function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

const UNSEEN = words('script style template noembed noframes iframe');
const SET_APART = words(`address article aside blockquote body br button caption center dd details dialog dir
  div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr legend li listing main
  menu nav ol optgroup option p pre search section select summary table td textarea th title tr ul xmp`);

/**
 * A copy that does not keep its page alive. V8 makes a substring of 13 characters or more a view of the
 * whole string; slicing a concatenation forces a copy first.
 */
export function detach(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** A walk over more nodes than this is worth remembering. */
const LONG_WALK = 256;
const longTexts = new WeakMap<ParentNode, string>();

/** Remembers the text of each large element on the way, or asking all of a deep page's would be quadratic. */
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
      walked += LONG_WALK;
      return undefined;
    },
    (node) => {
      const size = walked - (starts.pop() as number);
      const start = starts.pop() as number;
      if (size >= LONG_WALK) large.push([node, start, text.length]);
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
    if (++walked > LONG_WALK) return longText(node);
    if (inner.kind === TEXT) text += inner.data;
  }
  return text;
}

export function collapse(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

/** The text as a person reads it: without scripts and styles, and with a space between blocks. */
export function readableText(root: TreeNode, xml: boolean): string {
  if (!isParent(root)) return collapse(root.data);
  let text = '';
  const gap = (node: TreeNode): void => {
    if (node.kind !== ELEMENT) return;
    // XML has no inline elements by name, so those that stand beside no text are taken for fields.
    if (xml ? node.prev?.kind !== TEXT && node.next?.kind !== TEXT : SET_APART.has(node.name)) text += ' ';
  };
  traverse(
    root,
    (node) => {
      if (node.kind === TEXT) text += node.data;
      if (node.kind !== ELEMENT) return node.kind === DOCUMENT ? node : undefined;
      gap(node);
      return xml || node === root || !UNSEEN.has(node.name) ? (node.content ?? node) : undefined;
    },
    gap,
  );
  return collapse(text);
}
