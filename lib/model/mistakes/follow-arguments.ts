// Warnings about the arguments of a response's methods, such as follow(), followAll() and fetch().
import { describe, isRecord, isThenable } from '../../base/check.js';
import type { Warn } from '../../base/warn.js';
import { hrefsOf } from '../../select/hrefs.js';
import type { Page } from '../../select/page.js';
import { Selection } from '../../select/selection.js';
import { attribute, ELEMENT, TEXT } from '../../select/tree/nodes.js';
import { parentElement } from '../../select/tree/walk.js';

const TAG = '(?:a|area|article|button|div|h[1-6]|img|li|link|main|nav|ol|p|section|span|table|td|tr|ul)';
const SELECTOR_START: RegExp = new RegExp(`^(?:[.#][a-z_]|\\[[a-z]|${TAG}(?:$|[.#[:\\s>]))`, 'i');
/** A relative URL hardly ever has these. */
const SELECTOR_SYNTAX: RegExp = /::|\[[\w-]+(?:[~|^$*]?=|\])| [>+~] |^\.[\w-]+(?: |$)/;
const XPATH: RegExp = /^\(?\.?\/\/[\w*-]+(?:\[|\/(?:.*\/)?@)/;
const URL_START: RegExp = /^(?:https?:\/\/|\.{0,2}\/(?!\/|html\/)|\?)[^\s[\]()]*$/i;
/** Such as `catalogue/page-2.html` or `list.php?page=2`. A selector has a slash or a `?` only in brackets. */
const RELATIVE_URL: RegExp = new RegExp(
  `^(?:[\\w.%-]+[/?][^\\s[\\]()@]*|(?!${TAG}\\.)[\\w-]+\\.(?:html?|php|aspx?|jsp))$`,
  'i',
);

/** What a missing value leaves in a template string. */
const MISSING_VALUE: RegExp = /(?:^|[/=])(?:undefined|NaN)(?:$|[/&?#.])/;

function isSelector(text: string, page: Page): boolean {
  if (!SELECTOR_START.test(text) || page.kind !== 'html') return false;
  try {
    if (page.root.css(text).length === 0 && !SELECTOR_SYNTAX.test(text)) return false;
  } catch {
    return false;
  }
  // Such as "#top", which is both a selector and the address of a link.
  return !hrefsOf(page.root.css('[href], [src]')).includes(text);
}

/** A page's own script or template may have made such a link, and then the spider is not at fault. */
function hasBrokenLink(page: Page): boolean {
  if (page.kind !== 'html') return /[/=](?:undefined|NaN)\b/.test(page.text);
  return page.root.css('[href*=undefined], [href*=NaN], [src*=undefined]').length > 0;
}

function adviceFor(text: string, page: Page): [kind: string, advice: string] | undefined {
  if (text.startsWith('<'))
    return [
      'markup',
      "get() gives the markup of an element. Pass the selection itself, or its attr('href').",
    ];
  if (text.includes('[object '))
    return [
      'an object in a string',
      "Put the object's field in the string, and await it first if it is a promise.",
    ];
  if (MISSING_VALUE.test(text) && !hasBrokenLink(page))
    return ['a missing value in a string', 'Check the value first, as in "if (id !== undefined)".'];
  if (XPATH.test(text)) return ['an XPath expression', `Write followAll(response.xpath(${describe(text)})).`];
  if (isSelector(text, page))
    return ['a CSS selector', `Write "yield* response.followAll(${describe(text)})".`];
  return undefined;
}

/** Any text is a valid relative URL, so it is requested all the same. */
export function urlArgument(method: string, target: unknown, page: Page): void {
  if (typeof target !== 'string') return;
  const [kind, advice] = adviceFor(target, page) ?? [];
  if (kind)
    page.warn(
      `${method} ${kind}`,
      `${method}() takes a URL, but got ${kind}: ${describe(target)}. ${advice}`,
    );
}

/** Checks the target of `follow` or `fetch`, which take one link. */
export function linkArgument(method: string, target: unknown, page: Page): void {
  if (typeof target === 'string') urlArgument(method, target, page);
  else if (hasSeveralLinks(target)) {
    page.warn(
      `${method} several`,
      `${method}() takes one link, so only the first of several is used. ` +
        'To follow them all, write "yield* response.followAll(links)". To use the first, pass links.at(0).',
    );
  } else if (isRecord(target) && Object.getPrototypeOf(target) === Object.prototype && 'callback' in target) {
    page.warn(
      `${method} one object`,
      `${method}() reads only the "url" of its first argument. Write response.follow(url, { callback, data }).`,
    );
  } else if (target instanceof Selection) linkTextArgument(target, page);
}

/** A record often has two links, such as its own and its author's. The first is then taken on purpose. */
function hasSeveralLinks(target: unknown): boolean {
  if (Array.isArray(target)) return new Set(target).size > 1;
  return target instanceof Selection && target.length > 2 && new Set(hrefsOf(target)).size > 2;
}

/** `a::text` selects the label of a link, which is then requested as a relative URL. */
function linkTextArgument(selection: Selection, page: Page): void {
  const [first] = selection.nodes;
  if (first?.kind !== TEXT || selection.document.xml || /^\s*\S*[/.?]\S*\s*$/.test(first.data)) return;
  if (parentElement(first)?.name !== 'a') return;
  page.warn(
    'link text',
    `The text of a link, ${describe(first.data)}, is requested as a URL. Remove "::text" from the selector.`,
  );
}

/** Checks the links that `followAll` or a pattern got. The entries of a list are alike, so the first stands for all. */
export function linksArgument(targets: unknown, page: Page): void {
  const first = Array.isArray(targets) ? targets[0] : targets;
  if (first instanceof Selection) linkTextArgument(first, page);
  const [kind, advice] = (typeof first === 'string' && adviceFor(first, page)) || [];
  if (kind)
    page.warn(
      `links ${kind}`,
      `A link to follow must be a URL, but is ${kind}: ${describe(first)}. ${advice}`,
    );
}

function adviceForNoLinks(targets: unknown): string | undefined {
  const first = Array.isArray(targets) ? targets[0] : targets;
  if (typeof first === 'function') return 'It got a function. Add the missing parentheses.';
  if (typeof first === 'number') return 'It got numbers. Make a URL of each: ids.map((id) => "/item/" + id).';
  if (first instanceof Selection) {
    const [node] = first.nodes;
    const name = ['data-href', 'data-url'].find((each) => node?.kind === ELEMENT && attribute(node, each));
    return name && `The match has its URL in an attribute. Add "::attr(${name})" to the selector.`;
  }
  if (!isRecord(first) || first instanceof URL || 'url' in first || Symbol.iterator in first)
    return undefined;
  return Array.isArray(targets)
    ? 'Its entries have no "url". Pass their URLs: list.map((entry) => entry.href).'
    : `It got ${describe(first)}. Write followAll(selector, { callback }).`;
}

/** Explains why `followAll` made no request, unless the page simply has no such link. */
export function nothingToFollow(targets: unknown, page: Page): void {
  const advice = adviceForNoLinks(targets);
  if (advice) page.warn('nothing to follow', `followAll() found no link. ${advice}`);
}

const FOR_ARGUMENT = {
  content: 'For a part of the page, write css(selector).text() or css(selector).markdown().',
  metadata: 'Read the field from the result, as in metadata().title.',
  product: 'It reads the whole page. For the products of a listing, loop over css(selector).',
  nextPage: 'To follow a link that you select yourself, write followAll(selector).',
} as const;

export function checkNoArgument(method: keyof typeof FOR_ARGUMENT, given: unknown, page: Page): void {
  if (given === undefined) return;
  page.warn(
    `extra argument ${method}`,
    `${method}() takes no argument, and ignores it. ${FOR_ARGUMENT[method]}`,
  );
}

/** Whether the string that `followAll` got is a URL and no selector. If so, it warns. */
export function isUrlForSelector(text: string, page: Page): boolean {
  if (!URL_START.test(text) && !RELATIVE_URL.test(text)) return false;
  page.warn(
    'followAll URL',
    `followAll() takes a CSS selector, but got the URL ${describe(text)}, which is followed. ` +
      'Write "yield response.follow(url)", or "yield* response.followAll([url])" if the URL may be missing.',
  );
  return true;
}

/** `extra` is the argument after the callback. */
export function callbackArgument(method: string, given: unknown, extra: unknown, page: Page): void {
  if (extra !== undefined) {
    page.warn(
      `extra argument ${method}`,
      `${method}() got an extra argument, which is ignored. ` +
        `Put the callback and the options in one object: ${method}(…, { callback: 'detail', data }).`,
    );
  }
  if (typeof given !== 'object' || given === null) return;
  if (isThenable(given) || Symbol.iterator in given || Symbol.asyncIterator in given) {
    page.warn(
      `called callback ${method}`,
      `${method}() got the result of a callback, so the page goes to "parse". ` +
        `Pass the callback without calling it, or pass its name: ${method}(…, 'detail').`,
    );
  }
}

export function fetchArguments(init: { callback?: unknown }, extra: unknown, page: Page): void {
  if (extra !== undefined)
    page.warn(
      'extra argument fetch',
      'fetch() got an extra argument, which is ignored. Write fetch(url, options).',
    );
  if (init?.callback === undefined) return;
  page.warn(
    'fetch callback',
    'fetch() returns the page and calls no callback. To use one, write "yield response.follow(url, { callback })".',
  );
}

export function warnDataIsNotBody(warn: Warn): void {
  warn(
    'data is not the body',
    'response.data is empty, because it holds the "data" of the request. For the body, write response.json() or response.text.',
  );
}
