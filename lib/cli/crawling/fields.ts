import { messageOf, SilklineError } from '../../base/error.js';
import { collapseAsciiWhitespace } from '../../base/text.js';
import { contextOf } from '../../core/context.js';
import { type CrawlResponse, parseHtml, type Run, type Selection } from '../../index.js';
import { usageError } from '../terminal/failure.js';
import { type Converted, converter } from './conversions.js';

type Scope = CrawlResponse | Selection;
export type Query = (scope: Scope) => Selection;
type Value = string | Converted | null | (string | Converted)[];

export interface Field {
  name: string;
  read(scope: Scope, response: CrawlResponse, run: Run): Value;
  /** False for `url`, `status` and `title`. Every page has those, so they do not show that a page matched. */
  hasSelector: boolean;
}

const AXIS =
  /(^|[\s|[(])(child|parent|self|attribute|(ancestor|descendant)(-or-self)?|(following|preceding)(-sibling)?)::/;

/** Whether a selector uses syntax that only XPath has. Strings and CSS's own brackets are ignored. */
export function isXPath(selector: string): boolean {
  const bare = selector
    .replace(/\\./g, 'x')
    .replace(/"[^"]*"|'[^']*'/g, '""')
    .replace(/\[\s*[a-z_][\w:|-]*\s*[~|^$*!]?=[^\]]*\]/gi, '[x]')
    .replace(/(:[\w-]+)\([^()]*\)/g, '$1')
    .trim();
  return /[/@]|^\(|^\.\.?($|[[\s])|^[a-z][a-z-]*\(|\[\s*(\d|\.|[a-z-]+\()/.test(bare) || AXIS.test(bare);
}

/** Compiles a CSS or XPath selector. An invalid one throws here, before the first request is sent. */
export function compileQuery(flag: string, selector: string): Query {
  const method = isXPath(selector) ? 'xpath' : 'css';
  try {
    parseHtml('')[method](selector).get();
  } catch (cause) {
    // Each page declares its own namespace prefixes, so an unknown prefix is not an error yet.
    if (!/prefix/i.test(messageOf(cause)))
      throw new SilklineError('INVALID_SELECTOR', `${flag}: ${messageOf(cause)}`);
  }
  return (scope) => scope[method](selector);
}

/** The title as a browser's tab shows it. */
function titleOf(response: CrawlResponse): string | null {
  // An inline SVG can have its own <title>. The selector that excludes it is much slower, so use it only if
  // needed.
  const title = response
    .css(response.css('svg').length > 0 ? 'title:not(svg title)::text' : 'title::text')
    .get();
  return title === undefined ? null : collapseAsciiWhitespace(title);
}

/**
 * Removes the user name and password. Relative links inherit them from the start URL, and they must not be
 * exported.
 */
export function withoutCredentials(url: string): string {
  return url.replace(/^(https?:\/\/)[^/]*@/, '$1');
}

const BUILT_IN_FIELDS: ReadonlyMap<string, (response: CrawlResponse) => Value> = new Map([
  ['url', ({ url }: CrawlResponse): Value => withoutCredentials(url)],
  ['status', ({ status }: CrawlResponse): Value => status],
  ['title', titleOf],
]);

/** A name may contain a colon, as `dc:title` does. These endings were probably meant as a conversion. */
const FOREIGN_CONVERSIONS: readonly (readonly [RegExp, string])[] = [
  [/^(?:int|integer|float|num|decimal)$/i, 'number'],
  [/^(?:money|currency)$/i, 'price'],
  [/^datetime$/i, 'date'],
  [/^href$/i, 'url'],
];

function absoluteUrl(href: string, response: CrawlResponse): string {
  return URL.canParse(href, response.url) ? withoutCredentials(response.urljoin(href)) : href;
}

/**
 * Parses a `--field` value: `name=selector`, `name[]=selector`, `name:url=selector`, `url`, `status` or
 * `title`. `:price`, `:number` or `:date` may stand in place of `:url`.
 */
export function parseField(text: string, inEach: boolean): Field {
  const builtIn = BUILT_IN_FIELDS.get(text);
  if (builtIn) return { name: text, read: (_scope, response) => builtIn(response), hasSelector: false };
  const [, name, modifiers = '', selector] =
    /^\s*([^=[\]]+?)((?:\[\]|:url|:price|:number|:date)*)\s*=\s*(\S.*)$/s.exec(text) ?? [];
  if (!name || !selector) {
    throw usageError(`--field takes name=selector, as in --field 'price=span.price', but got "${text}".`);
  }
  const query = compileQuery(`--field ${name}`, selector);
  const [kind, otherKind] = new Set(modifiers.match(/\w+/g));
  if (otherKind) throw usageError(`--field ${name} takes only one of :${kind} and :${otherKind}.`);
  const convert = kind && kind !== 'url' ? converter(name, kind) : undefined;
  const [, bareName, foreign = ''] = /^(.*):(\w+)$/.exec(name) ?? [];
  const meant = FOREIGN_CONVERSIONS.find(([pattern]) => pattern.test(foreign))?.[1];
  let warned = false;
  const read: Field['read'] = (scope, response, run) => {
    if (meant) {
      const message = `":${foreign}" is not a conversion, so it is a part of the field's name. Write --field '${bareName}:${meant}=${selector}'`;
      contextOf(run).reporter.warnOnce(`conversion of ${name}`, message);
    }
    const isLink = kind === 'url';
    const valueIn = (match: Selection): string =>
      (isLink && (match.attr('href') ?? match.attr('src'))) || match.text();
    const values = [...query(scope)].flatMap((match): (string | Converted)[] | Converted => {
      if (convert) return convert(match, response, run) ?? [];
      const value = valueIn(match);
      return value ? [isLink ? absoluteUrl(value, response) : value] : [];
    });
    if (modifiers.includes('[]')) return values;
    if (values.length > 1 && !warned) {
      warned = true;
      const advice =
        inEach && selector.startsWith('//')
          ? `To look only inside each match of --each, write --field '${name}${modifiers}=.${selector}'`
          : `To keep them all, write --field '${name}[]${modifiers}=${selector}'`;
      contextOf(run).reporter.warnOnce(
        `several matches of ${name}`,
        `The field "${name}" has ${values.length} matches on ${response.url}. Only the first is used. ${advice}`,
      );
    }
    return values[0] ?? null;
  };
  return { name, read, hasSelector: true };
}
