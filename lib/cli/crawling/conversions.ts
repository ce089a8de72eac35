import { contextOf } from '../../core/context.js';
import {
  type CrawlResponse,
  parseDate,
  parseNumber,
  parsePrice,
  type Run,
  type Selection,
} from '../../index.js';

export type Converted = number | Date;

const CONVERTERS: Readonly<Record<string, (text: string, locale?: string) => Converted | undefined>> = {
  // A page's language says little about its prices, and `parsePrice` seldom needs it.
  price: (text) => parsePrice(text)?.amount,
  number: parseNumber,
  date: parseDate,
};

/** The page's language, if `Intl` knows it. */
function localeOf(response: CrawlResponse): string | undefined {
  const language = response.css('html::attr(lang)').get() ?? response.headers['content-language'];
  try {
    return language ? Intl.NumberFormat.supportedLocalesOf(language.replaceAll('_', '-'))[0] : undefined;
  } catch {
    return undefined;
  }
}

/** The text beside a crossed-out price. It is empty if nothing is crossed out. */
function textNotCrossedOut(match: Selection): string {
  if (match.css('del, s, strike, [style*="line-through"]').length === 0) return '';
  const skipped = 'self::del or self::s or self::strike or self::script or contains(@style, "line-through")';
  return match.xpath(`.//text()[not(ancestor::*[${skipped}])]`).getAll().join('');
}

/** Creates the function that converts the matches of a `--field` with `:price`, `:number` or `:date`. */
export function converter(
  name: string,
  kind: string,
): (match: Selection, response: CrawlResponse, run: Run) => Converted | undefined {
  const convert = CONVERTERS[kind] as (typeof CONVERTERS)[string];
  const locales = new WeakMap<CrawlResponse, string | undefined>();
  return (match, response, run) => {
    if (!locales.has(response)) locales.set(response, localeOf(response));
    // These attributes are written for machines, whatever the page's language is.
    const exact = match.attr('datetime') ?? match.attr('content') ?? '';
    const text = match.text();
    const present = kind === 'price' ? textNotCrossedOut(match) : '';
    const value = convert(exact) ?? convert(present) ?? convert(text, locales.get(response));
    if (value !== undefined || (text || exact) === '') return value;
    run.stats.count(`values of --field ${name} that are not a ${kind}`);
    const shown = JSON.stringify((text || exact).slice(0, 80));
    contextOf(run).reporter.warnOnce(
      `no ${kind} in ${name}`,
      `The field "${name}" is ${shown} on ${response.url}, which is not a ${kind}. To keep the text, remove :${kind}.`,
    );
    return undefined;
  };
}
