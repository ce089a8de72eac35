// Warnings about the arguments of a response's follow(), followAll(), submit() and fetch().
import { describe, isThenable } from '../../base/check.js';
import { hrefsOf } from '../../select/hrefs.js';
import type { Page } from '../../select/page.js';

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
