import { messageOf, SilklineError } from '../../base/error.js';
import { type CrawlResponse, parseHtml, type Run, type Selection } from '../../index.js';
import { usageError } from '../terminal/failure.js';

type Scope = CrawlResponse | Selection;
export type Query = (scope: Scope) => Selection;
type Value = string | number | null | string[];

export interface Field {
  name: string;
  read(scope: Scope, response: CrawlResponse, run: Run): Value;
  /** False for what every page has, which says nothing of whether the page is a wanted one. */
  selects: boolean;
}

const AXIS =
  /(^|[\s|[(])(child|parent|self|attribute|(ancestor|descendant)(-or-self)?|(following|preceding)(-sibling)?)::/;

/** Whether a selector has anything that only XPath has, outside of strings and CSS's own brackets. */
export function isXPath(selector: string): boolean {
  const bare = selector
    .replace(/\\./g, 'x')
    .replace(/"[^"]*"|'[^']*'/g, '""')
    .replace(/\[\s*[a-z_][\w:|-]*\s*[~|^$*!]?=[^\]]*\]/gi, '[x]')
    .replace(/(:[\w-]+)\([^()]*\)/g, '$1')
    .trim();
  return /[/@]|^\(|^\.\.?($|[[\s])|^[a-z][a-z-]*\(|\[\s*(\d|\.|[a-z-]+\()/.test(bare) || AXIS.test(bare);
}

/** A selector in either language. A fault in it is thrown now, before the first request. */
export function queryOf(flag: string, selector: string): Query {
  const method = isXPath(selector) ? 'xpath' : 'css';
  try {
    parseHtml('')[method](selector).get();
  } catch (cause) {
    // A prefix is declared by the page, so only the page can tell whether it is known.
    if (!/prefix/i.test(messageOf(cause)))
      throw new SilklineError('INVALID_SELECTOR', `${flag}: ${messageOf(cause)}`);
  }
  return (scope) => scope[method](selector);
}

/** The title as a browser's tab shows it. */
function titleOf(response: CrawlResponse): string | null {
  // The plain selector is much the quicker, and only a picture can have a title of its own.
  const title = response
    .css(response.css('svg').length > 0 ? 'title:not(svg title)::text' : 'title::text')
    .get();
  return title === undefined ? null : title.replace(/[\t\n\f\r ]+/g, ' ').replace(/^ | $/g, '');
}

/** The credentials of a start URL pass on to its relative links, and do not belong in the data. */
function withoutPassword(url: string): string {
  return url.replace(/^(https?:\/\/)[^/]*@/, '$1');
}

const OF_THE_PAGE: ReadonlyMap<string, (response: CrawlResponse) => Value> = new Map([
  ['url', ({ url }: CrawlResponse): Value => withoutPassword(url)],
  ['status', ({ status }: CrawlResponse): Value => status],
  ['title', titleOf],
]);

function resolved(href: string, response: CrawlResponse): string {
  return URL.canParse(href, response.url) ? withoutPassword(response.urljoin(href)) : href;
}

/** Reads `name=selector`, `name[]=selector`, `name:url=selector`, or a bare `url`, `status` or `title`. */
export function fieldOf(text: string, inEach: boolean): Field {
  const ofThePage = OF_THE_PAGE.get(text);
  if (ofThePage) return { name: text, read: (_scope, response) => ofThePage(response), selects: false };
  const [, name, marks = '', selector] = /^\s*([^=[\]]+?)((?:\[\]|:url)*)\s*=\s*(\S.*)$/s.exec(text) ?? [];
  if (!name || !selector) {
    throw usageError(`--field takes name=selector, as in --field 'price=span.price', but got "${text}".`);
  }
  const query = queryOf(`--field ${name}`, selector);
  let warned = false;
  const read: Field['read'] = (scope, response, run) => {
    const isLink = marks.includes(':url');
    const valueIn = (match: Selection): string =>
      (isLink && (match.attr('href') ?? match.attr('src'))) || match.text();
    const found = [...query(scope)].map(valueIn).filter(Boolean);
    const values = isLink ? found.map((href) => resolved(href, response)) : found;
    if (marks.includes('[]')) return values;
    if (values.length > 1 && !warned) {
      warned = true;
      const advice =
        inEach && selector.startsWith('//')
          ? `To look only inside each match of --each, write --field '${name}${marks}=.${selector}'`
          : `To keep them all, write --field '${name}[]${marks}=${selector}'`;
      run.log.warn(
        `The field "${name}" has ${values.length} matches on ${response.url}, and takes the first. ${advice}`,
      );
    }
    return values[0] ?? null;
  };
  return { name, read, selects: true };
}
