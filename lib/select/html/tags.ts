// What the HTML standard's tree construction does with each tag, as far as the fast builder follows it.
import { intern } from '../tree/text.js';

/**
 * Insertion modes. Each open element implies one, so closing an element restores the outer mode. The builder
 * compares modes with `<` and `>`, so their order matters: up to TEMPLATE they follow the body's rules, TABLE
 * to COLUMNS are between table cells, and from HEAD on they come before the body.
 */
export const BODY = 1;
export const CELL = 2;
export const CAPTION = 3;
export const TEMPLATE = 4;
export const TABLE = 5;
export const SECTION = 6;
export const ROW = 7;
export const COLUMNS = 8;
export const SELECT = 9;
export const FOREIGN = 10;
export const RAW = 11;
export const HEAD = 12;
export const HEAD_NOSCRIPT = 13;
export const ROOT = 14;
export const INITIAL = 15;

/** The standard's "special" elements, which no ordinary end tag reaches past. */
export const SPECIAL = 1;
/** Ends a search for an element "in scope". */
export const SCOPE = 2;
export const LIST = 4;
export const BUTTON = 8;
/** Stops a new list item's search for an open item to close. */
export const ITEM_BOUNDARY = 16;
/** Its end tag is implied. */
export const IMPLIED = 32;
/** Formatting from outside does not carry into it. */
export const MARKER = 64;
export const VOID = 128;
export const DROPS_LINE_FEED = 256;
export const IN_HEAD = 512;
export const LEAVES_FOREIGN = 1024;
export const PARAGRAPH = 2048;

/** Groups of tags that the "in body" mode handles in the same way. The `rare` ones are left to parse5. */
const RULES = {
  format: 'a b big code em font i s small strike strong tt u',
  block: `address article aside blockquote center details dialog dir div dl fieldset figcaption figure footer
    header hgroup main menu nav ol search section summary ul pre listing`,
  paragraph: 'p',
  heading: 'h1 h2 h3 h4 h5 h6',
  item: 'li dd dt',
  inline: 'area br embed img keygen wbr input textarea select applet marquee object',
  bare: 'param source track base basefont bgsound link meta noframes script style title iframe noembed',
  'table-part': 'caption col colgroup tbody td tfoot th thead tr',
  single: 'html head body hr form table button option optgroup rb rp rt rtc svg math template',
  rare: 'frame frameset image nobr plaintext xmp',
} as const;

export type Rule = keyof typeof RULES | 'ordinary';

const FLAGS: readonly [flag: number, names: string][] = [
  [SPECIAL, 'address div p'],
  [
    SPECIAL | ITEM_BOUNDARY,
    `applet article aside blockquote body button caption center colgroup dd details dir dl dt fieldset figcaption
    figure footer form h1 h2 h3 h4 h5 h6 head header hgroup html li listing main marquee menu nav noscript
    object ol pre section select summary table tbody td template tfoot th thead tr ul`,
  ],
  [SCOPE | MARKER, 'applet caption marquee object td template th'],
  [SCOPE, 'html table'],
  [LIST, 'ol ul'],
  [BUTTON, 'button'],
  [PARAGRAPH, 'p'],
  [IMPLIED, 'dd dt li optgroup option p rb rp rt rtc'],
  [VOID, 'area base basefont bgsound br col embed hr img input keygen link meta param source track wbr'],
  [DROPS_LINE_FEED, 'listing pre textarea'],
  [IN_HEAD, 'base basefont bgsound link meta noframes script style template title'],
  [
    LEAVES_FOREIGN,
    `b big blockquote body br center code dd div dl dt em embed font h1 h2 h3 h4 h5 h6 head hr i img li listing
    menu meta nobr ol p pre ruby s small span strike strong sub sup table tt u ul var`,
  ],
];

const MODES: readonly [mode: number, names: string][] = [
  [ROOT, 'html'],
  [HEAD, 'head'],
  [BODY, 'body'],
  [CELL, 'td th'],
  [CAPTION, 'caption'],
  [TEMPLATE, 'template'],
  [TABLE, 'table'],
  [SECTION, 'tbody tfoot thead'],
  [ROW, 'tr'],
  [COLUMNS, 'colgroup'],
  [SELECT, 'select'],
  [RAW, 'iframe noembed noframes script style textarea title'],
];

export class Tag {
  /** Interned, so that it compares by address and keeps no page alive. */
  readonly name: string;
  rule: Rule = 'ordinary';
  flags = 0;
  /** The insertion mode inside the element, or 0 if it inherits the outer mode. */
  mode = 0;

  constructor(name: string) {
    this.name = intern(name);
  }
}

const KNOWN = new Map<string, Tag>();

function defineTags(names: string): Tag[] {
  return names
    .split(/\s+/)
    .map((name) => KNOWN.get(name) ?? (KNOWN.set(name, new Tag(name)).get(name) as Tag));
}

for (const [rule, names] of Object.entries(RULES))
  for (const tag of defineTags(names)) tag.rule = rule as Rule;
for (const [flag, names] of FLAGS) for (const tag of defineTags(names)) tag.flags |= flag;
for (const [mode, names] of MODES) for (const tag of defineTags(names)) tag.mode = mode;

/** The tag for a lower-case name. */
export function tagNamed(name: string): Tag {
  return KNOWN.get(name) ?? new Tag(name);
}

const CACHE_SIZE = 2048;
const cachedNames: string[] = new Array(CACHE_SIZE).fill('');
const cachedTags: Tag[] = new Array(CACHE_SIZE).fill(new Tag(''));

function isCached(slot: number, text: string, start: number, end: number): boolean {
  const cachedName = cachedNames[slot] as string;
  let same = cachedName.length === end - start;
  for (let i = 0; same && i < cachedName.length; i++)
    same = cachedName.charCodeAt(i) === text.charCodeAt(start + i);
  return same;
}

/** The name that had the slot moves to the slot beside it. Otherwise two common names could keep evicting each other. */
function cacheName(written: string, slot: number): Tag {
  const tag = tagNamed(written.replace(/[A-Z]+/g, (upper) => upper.toLowerCase()));
  if (written.length > 64) return tag;
  if (cachedNames[slot] !== '') {
    cachedNames[slot ^ 1] = cachedNames[slot] as string;
    cachedTags[slot ^ 1] = cachedTags[slot] as Tag;
  }
  cachedNames[slot] = intern(written);
  cachedTags[slot] = tag;
  return tag;
}

/**
 * The tag or attribute name between two offsets. A recent name comes from a cache, without allocating a
 * string.
 */
export function nameAt(text: string, start: number, end: number): Tag {
  let slot = 0;
  for (let i = start; i < end; i++) slot = (slot * 37 + text.charCodeAt(i)) & (CACHE_SIZE - 1);
  if (isCached(slot, text, start, end)) return cachedTags[slot] as Tag;
  if (isCached(slot ^ 1, text, start, end)) return cachedTags[slot ^ 1] as Tag;
  return cacheName(text.slice(start, end), slot);
}
