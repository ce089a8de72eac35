import { hash } from 'node:crypto';
import { percentDecodeBytes } from '../../base/url.js';
import type { CrawlResponse } from '../../index.js';

/** The top of the page, a route such as `#/cart` or `#!cart`, or state for a script, such as `#page=2`. */
const NEEDS_NO_ELEMENT = /^(?:top)?$|^[/!?]|=/i;
/** GitHub and GitLab put this before the id of a heading, and a script finds the heading without it. */
const GENERATED_PREFIX = 'user-content-';

/** The space keeps a search from matching across two hashes. */
function hashOf(name: string): string {
  return ` ${hash('sha1', name, 'base64').slice(0, 6)}`;
}

/** The anchors of an HTML page. Those of every page are kept until the end, so each is a hash of seven bytes. */
export function anchorsOf(page: CrawlResponse): string {
  return page.css('[id]::attr(id), a[name]::attr(name)').getAll().map(hashOf).join('');
}

/** Whether a URL's fragment leads somewhere on a page with these `anchors`. */
export function hasAnchor(anchors: string, fragment: string): boolean {
  // What follows `:~:` tells the browser which text to highlight.
  const [written = ''] = fragment.split(':~:', 1);
  const decoded = Buffer.from(percentDecodeBytes(written), 'latin1').toString();
  if (NEEDS_NO_ELEMENT.test(decoded)) return true;
  return [written, decoded, GENERATED_PREFIX + decoded].some((name) => anchors.includes(hashOf(name)));
}
