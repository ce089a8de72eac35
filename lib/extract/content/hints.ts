import { attribute, type ElementNode } from '../../select/tree/nodes.js';
import { words } from '../../select/tree/text.js';
import { headingLevel, isHidden } from '../../select/tree/visible.js';
import { parentElement, previousElement } from '../../select/tree/walk.js';

/**
 * What the markup suggests that an element is, from the surest sign of boilerplate to the weakest. A `landmark`
 * is declared by a tag or a role, or is a cookie notice. `chrome` has a class that is seldom used for content.
 */
export type HintKind = 'landmark' | 'chrome' | 'comments' | 'reviews' | 'hidden' | 'extra';

export interface Hint {
  kind: HintKind;
  /** The tag, role or word that gave the hint. */
  name: string;
}

function hintsFor(lists: Partial<Record<HintKind, string>>): Map<string, Hint> {
  const entries = Object.entries(lists) as [HintKind, string][];
  return new Map(entries.flatMap(([kind, list]) => [...words(list)].map((name) => [name, { kind, name }])));
}

const TAGS = hintsFor({ landmark: 'nav footer dialog', extra: 'aside button label figcaption noscript' });
const ROLES = hintsFor({
  landmark: 'navigation banner contentinfo dialog alertdialog search menu menubar toolbar',
  extra: 'complementary button status',
});
const WORDS = hintsFor({
  landmark: 'cookie cookies cookiebanner cookiebar consent gdpr',
  chrome: 'modal popup footer navbar megamenu breadcrumb breadcrumbs',
  comments: 'comment comments commentlist disqus respond',
  reviews: 'review reviews',
  extra: `nav navigation menu sidebar rail pagination pager toc dropdown facet facets login
    newsletter subscribe signup cta promo upsell ad ads advert advertisement
    share sharing sharedaddy social print feedback btn button buttons controls actions
    related recommended recommendations trending popular latest recent
    byline author bio meta tags caption credit signature postprofile legal disclaimer`,
});
const RANKS: HintKind[] = ['landmark', 'chrome', 'comments', 'hidden', 'extra', 'reviews'];
const HIDDEN: Hint = { kind: 'hidden', name: 'hidden' };
const BYLINE: Hint = { kind: 'extra', name: 'byline' };

/** Classes that state a topic, a state or a style, such as `tag-social`, `has-sidebar` and `md:ad-4`. */
const NOT_A_NAME = /[[:]|^(?:tag|category|hide|show)-|(?:^|[-_])(?:has|with|no|not)[-_]|meta_field/;
const HIDING_CLASS = /(?:^|\s)(?:hide|hidden|d-none|is-hidden)(?:\s|$)/;
const SHOWN_WHEN_WIDE = /(?:sm|md|lg|xl)[:-](?:block|flex|grid|inline|table)/;
const FOR_SCREEN_READERS = /(?:^|\s)(?:sr-only|screen-reader-text|visually-?hidden|skip-link)(?:\s|$)/;
const SLUG = /^(?:[a-z\d]+-){4}/;
const PANEL = /accordion|faq|tab-?(?:pane|content)|collaps|answer|expand/i;

function stronger(one: Hint | undefined, other: Hint | undefined): Hint | undefined {
  return one && (!other || RANKS.indexOf(one.kind) <= RANKS.indexOf(other.kind)) ? one : other;
}

/** Reads the words of a class list or an id. Letters beside digits belong to a hash, and are no word. */
function hintInNames(names: string): Hint | undefined {
  if (FOR_SCREEN_READERS.test(names)) return { kind: 'extra', name: 'screen reader' };
  let hint = HIDING_CLASS.test(names) && !SHOWN_WHEN_WIDE.test(names) ? HIDDEN : undefined;
  for (const name of names.split(/\s+/)) {
    if (NOT_A_NAME.test(name)) continue;
    for (const word of name.match(/[A-Z]?[a-z\d]+|[A-Z]+(?![a-z])/g) ?? []) {
      hint = stronger(hint, WORDS.get(word.toLowerCase()));
    }
  }
  return hint;
}

/** Whether a hidden element is content that a click or a script reveals. */
function isRevealed(element: ElementNode): boolean {
  // React streams parts of a page in hidden elements with these ids.
  if (attribute(element, 'id')?.startsWith('S:')) return true;
  if (/^(?:tabpanel|region)$/.test(attribute(element, 'role') ?? '')) return true;
  if (PANEL.test(attribute(element, 'class') ?? '')) return true;
  const before = previousElement(element);
  return before !== null && (before.name === 'button' || headingLevel(before) > 1) && element.name === 'div';
}

/** Whether a button holds the title of a section that it opens. */
function isSectionTitle(element: ElementNode): boolean {
  const parent = parentElement(element);
  return parent !== null && headingLevel(parent) > 0;
}

/** Makes a function that reads the hints of one page. Pages repeat their classes, so it remembers them. */
export function hintReader(): (element: ElementNode) => Hint | undefined {
  const known = new Map<string, Hint | undefined>();
  const inNames = (names: string | undefined): Hint | undefined => {
    if (!names) return undefined;
    if (!known.has(names)) known.set(names, hintInNames(names));
    return known.get(names);
  };
  return (element) => {
    if (element.name === 'button' && isSectionTitle(element)) return undefined;
    let hint = TAGS.get(element.name);
    if (element.attrs.length === 0) return hint;
    hint = stronger(hint, ROLES.get(attribute(element, 'role') ?? ''));
    // The id of a heading or a section is made from its title, and says nothing about its purpose.
    const id = attribute(element, 'id') ?? '';
    const titled = element.name === 'section' || headingLevel(element) > 0 || SLUG.test(id);
    const byId = inNames(id);
    if (!titled || byId?.kind === 'comments' || byId?.kind === 'reviews') hint = stronger(hint, byId);
    hint = stronger(hint, inNames(attribute(element, 'class')));
    if (isHidden(element)) hint = stronger(hint, HIDDEN);
    if (hint === HIDDEN && isRevealed(element)) return undefined;
    const property = attribute(element, 'itemprop');
    return hint ?? (property === 'author' || property === 'datePublished' ? BYLINE : undefined);
  };
}
