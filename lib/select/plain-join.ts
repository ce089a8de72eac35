// Parsing a URL is the largest cost of following a link, and most links can be resolved by joining strings.
import { withoutFragment } from '../base/url.js';

/** A path, a query and a fragment in which `URL` would change nothing, after any number of `../`. */
const PLAIN =
  /^(?:\.\.\/)*(?!\.|\/\/)(?:[\w~!$&()*+,;=@.-]|\/(?!\.)|%(?!2e))*(?:\?[\w~!$&()*+,;=@./:?%-]*)?(?:#[\w~!$&()*+,;=@./:?%-]*)?$/i;
const MAX_HREF_LENGTH = 2048;

/** Resolves simple relative URLs against one http(s) base, with the same result as `URL`. */
export class PlainJoin {
  readonly #page: string;
  readonly #path: string;
  readonly #folder: string;
  readonly #root: string;

  private constructor(base: string) {
    this.#page = withoutFragment(base);
    const mark = this.#page.indexOf('?');
    this.#path = mark < 0 ? this.#page : this.#page.slice(0, mark);
    this.#folder = this.#path.slice(0, this.#path.lastIndexOf('/') + 1);
    this.#root = base.slice(0, base.indexOf('/', 8));
  }

  /**
   * `base` must be normalised by `URL`. Returns undefined for a base with an empty query, which `URL` treats
   * specially.
   */
  static on(base: string): PlainJoin | undefined {
    return /^https?:\/\/[^/?#]+\//.test(base) && !/\?(?:#|$)/.test(base) ? new PlainJoin(base) : undefined;
  }

  /** Returns `undefined` if `href` needs the full URL parser. */
  join(href: string): string | undefined {
    if (href.length > MAX_HREF_LENGTH || !PLAIN.test(href)) return undefined;
    const first = href.charAt(0);
    if (first === '#' || first === '') return concatFlat(this.#page, href);
    if (first === '?') return concatFlat(this.#path, href);
    if (first === '/') return concatFlat(this.#root, href);
    let folder = this.#folder;
    let at = 0;
    for (; href.startsWith('../', at); at += 3) {
      if (folder.length > this.#root.length + 1)
        folder = folder.slice(0, folder.lastIndexOf('/', folder.length - 2) + 1);
    }
    return concatFlat(folder, href.slice(at));
  }
}

/**
 * Joins two strings. Searching the result makes V8 flatten it, so it no longer refers to the page that `end`
 * is a slice of.
 */
function concatFlat(start: string, end: string): string {
  const joined = start + end;
  joined.indexOf('#');
  return joined;
}
