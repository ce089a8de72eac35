import { childElements } from '../tables/grid.js';
import { attribute, type ElementNode } from '../tree/nodes.js';
import { blockText, type Skip } from '../tree/visible.js';
import { parentElement } from '../tree/walk.js';
import type { List } from './blocks.js';
import { escapeUrl, fenceFor } from './escape.js';

/** Makes an address absolute. Returns undefined for one that is not valid. */
export type Resolve = (href: string) => string | undefined;

const LINK_SCHEMES = /^(?:https?|ftp|mailto|tel):/i;
const IMAGE_SCHEMES = /^https?:/i;

/** The escaped URL, unless its scheme could run code or embed data. An address without a base stays relative. */
function safeUrl(href: string | undefined, schemes: RegExp, resolve: Resolve): string | undefined {
  const url = href === undefined ? undefined : resolve(href);
  if (!url) return undefined;
  return schemes.test(url) || !/^[^/?#]*:/.test(url) ? escapeUrl(url) : undefined;
}

export function linkUrl(link: ElementNode, resolve: Resolve): string | undefined {
  return safeUrl(attribute(link, 'href'), LINK_SCHEMES, resolve);
}

/** A lazily loaded image has a placeholder in `src`, so the attributes that scripts read come first. */
export function imageUrl(image: ElementNode, resolve: Resolve): string | undefined {
  for (const name of ['data-src', 'data-lazy-src', 'data-original', 'src', 'srcset']) {
    const value = attribute(image, name)?.trim();
    const href = name === 'srcset' ? value?.split(/,?\s/, 1)[0] : value;
    const url = safeUrl(href || undefined, IMAGE_SCHEMES, resolve);
    if (url !== undefined) return url;
  }
  return undefined;
}

export function listOf(element: ElementNode): List {
  if (element.name !== 'ol') return { next: undefined };
  const start = Number.parseInt(attribute(element, 'start') ?? '', 10);
  // A list marker has at most nine digits, and no sign.
  return { next: start >= 0 && start < 1e8 ? start : 1 };
}

const LANGUAGE_CLASS =
  /(?:^|\s)(?:lang(?:uage)?-|highlight-(?:source-)?|brush: ?|sourceCode )([\w+#.-]{1,30})/;

function declaredLanguage(element: ElementNode | null | undefined): string | undefined {
  if (!element) return undefined;
  const name = attribute(element, 'data-language') ?? attribute(element, 'data-lang');
  if (name !== undefined && /^[\w+#.-]{1,30}$/.test(name)) return name;
  // The limit keeps the time linear when many code blocks share a parent.
  return LANGUAGE_CLASS.exec(attribute(element, 'class')?.slice(0, 500) ?? '')?.[1];
}

/** Highlighters name the language on the `<code>`, on the `<pre>`, or on one of two wrappers. */
function languageOf(pre: ElementNode): string {
  const parent = parentElement(pre);
  const places = [
    childElements(pre).find(({ name }) => name === 'code'),
    pre,
    parent,
    parent && parentElement(parent),
  ];
  const language = places.map(declaredLanguage).find(Boolean) ?? '';
  return /^(?:none|default)$/.test(language) ? '' : language;
}

const LINE_NUMBERS = /(?:^|\s)(?:linenos?|line-numbers-rows|gutter)(?:\s|$)/;

export function codeBlock(pre: ElementNode, skip: Skip): string {
  const isDecoration: Skip = (element) =>
    skip(element) || element.name === 'button' || LINE_NUMBERS.test(attribute(element, 'class') ?? '');
  const code = blockText(pre, isDecoration).replace(/\r\n?/g, '\n').trimEnd();
  if (code === '') return '';
  const fence = fenceFor(code, 3);
  return `${fence}${languageOf(pre)}\n${code}\n${fence}`;
}
