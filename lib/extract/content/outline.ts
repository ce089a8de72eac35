import type { Page } from '../../select/page.js';
import { attribute } from '../../select/tree/nodes.js';
import { type DataItem, typesOf } from '../structured-data.js';
import { type Box, boxesOf } from './boxes.js';

/** The type decides what counts as content: replies do in a forum, and teasers of other pages in a listing. */
export type PageType = 'article' | 'forum' | 'product' | 'other';

/** A page's boxes, with the landmarks that the rules refer to. */
export interface Outline {
  type: PageType;
  boxes: Box[];
  /** The root element. */
  top: Box;
  main: Box | undefined;
  /** The `<h1>` that most likely names the content. */
  headline: Box | undefined;
}

const FORUM_HOST = /forum|^(?:community|discuss|discussions?|boards?)\./;
const FORUM_PATH = /\/(?:forums?|threads?|discussions?|questions|comments)\/|\/(?:viewtopic|showthread)\b/;
const PRODUCT_PATH = /\/(?:products?|item)\/./;

function pageTypeOf(url: string, items: readonly DataItem[], openGraphType: string): PageType {
  const types = [...new Set(items.flatMap(typesOf))].join(' ');
  const [, host = '', path = ''] = /^[^/]*\/\/([^/]*)([^?]*)/.exec(url) ?? [];
  if (/discussionforumposting|qapage/.test(types) || FORUM_HOST.test(host) || FORUM_PATH.test(path))
    return 'forum';
  // Publishing systems often declare every page an article.
  if (path === '/' && !url.includes('?') && !types.includes('article')) return 'other';
  if (openGraphType === 'article' || /article|blogposting/.test(types)) return 'article';
  const isProduct = openGraphType.includes('product') || /\bproduct\b/.test(types) || PRODUCT_PATH.test(path);
  return isProduct ? 'product' : 'other';
}

/** A script may fill `<main>` later, and then an almost empty one says nothing. */
function isMain({ element, text }: Box, top: Box): boolean {
  return (
    text > Math.min(200, top.text * 0.15) &&
    (element.name === 'main' || attribute(element, 'role') === 'main')
  );
}

/** `items` are all the objects of the page's structured data. Returns undefined for a page without elements. */
export function outlineOf(page: Page, items: readonly DataItem[], openGraphType = ''): Outline | undefined {
  const boxes = boxesOf(page.root.document);
  const [top] = boxes;
  if (top === undefined) return undefined;
  const main = boxes.find((box) => isMain(box, top));
  const headings = boxes.filter((box) => box.element.name === 'h1' && box.text > 0);
  // An <h1> that is a link is often the site's logo.
  const headline =
    headings.find((box) => main?.contains(box)) ?? headings.find((box) => box.links === 0) ?? headings[0];
  return { type: pageTypeOf(page.url, items, openGraphType), boxes, top, main, headline };
}
