// Parsing a URL is the largest cost of following a link, and most links have nothing in them to parse.

/** A path, a query and a fragment in which `URL` would change nothing, after any number of `../`. */
const PLAIN =
  /^(?:\.\.\/)*(?!\.|\/\/)(?:[\w~!$&()*+,;=@.-]|\/(?!\.)|%(?!2e))*(?:\?[\w~!$&()*+,;=@./:?%-]*)?(?:#[\w~!$&()*+,;=@./:?%-]*)?$/i;
const LONGEST = 2048;

/** Resolves plain addresses against one http(s) base, with the result that `URL` gives. */
export class PlainJoin {
  readonly #page: string;
  readonly #path: string;
  readonly #folder: string;
  readonly #root: string;

  private constructor(base: string) {
    [this.#page = ''] = base.split('#', 1);
    [this.#path = ''] = this.#page.split('?', 1);
    this.#folder = this.#path.slice(0, this.#path.lastIndexOf('/') + 1);
    this.#root = base.slice(0, base.indexOf('/', 8));
  }

  /** `base` must have been through `URL`. One with an empty query is left to that, which has its own way with it. */
  static on(base: string): PlainJoin | undefined {
    return /^https?:\/\/[^/?#]+\//.test(base) && !/\?(?:#|$)/.test(base) ? new PlainJoin(base) : undefined;
  }

  /** `undefined` where `URL` has to decide. */
  join(href: string): string | undefined {
    if (href.length > LONGEST || !PLAIN.test(href)) return undefined;
    const first = href.charAt(0);
    if (first === '#' || first === '') return whole(this.#page, href);
    if (first === '?') return whole(this.#path, href);
    if (first === '/') return whole(this.#root, href);
    let folder = this.#folder;
    let at = 0;
    for (; href.startsWith('../', at); at += 3) {
      if (folder.length > this.#root.length + 1)
        folder = folder.slice(0, folder.lastIndexOf('/', folder.length - 2) + 1);
    }
    return whole(folder, href.slice(at));
  }
}

/** Reading a joined string makes it one piece, which no longer keeps alive the page that `end` was cut from. */
function whole(start: string, end: string): string {
  const joined = start + end;
  joined.indexOf('#');
  return joined;
}
