import robotsParserExport from 'robots-parser';
import { bomEncoding, decode } from '../../base/encoding.js';
import { percentEncode } from '../../select/resolve.js';

interface Parsed {
  isAllowed(url: string, agent: string): boolean | undefined;
  getCrawlDelay(agent: string): number | undefined;
}

/** The rules of one robots.txt. */
export interface Rules {
  /** `target` is a path with its query. */
  allows(target: string, agent: string): boolean;
  /** In milliseconds, or 0. */
  crawlDelay(agent: string): number;
}

// The package's types declare a default export, but the module itself is the function.
const robotsParser = robotsParserExport as unknown as (url: string, text: string) => Parsed;

/** robots-parser requires an origin. The caller already keeps rules per origin, so a placeholder is enough. */
const ORIGIN = 'http://origin.invalid';
const RECORD = /^[ \t]*(user[- ]?agent|allow|diss?all?ow|crawl[- ]?delay)(?:[ \t]*:|[ \t])[ \t]*([^#]*)/i;

/** Percent-encodes the characters that a URL may contain either raw or escaped, so that both forms match. */
function normalizeEscapes(text: string): string {
  return /[^\w!#-&(-;=?@~]/.test(text)
    ? percentEncode(Buffer.from(text, 'latin1'), /[^\w!#-&(-;=?@~]/g)
    : text;
}

function tokenOf(name: string): string {
  return /^[\w-]+/.exec(name)?.[0] ?? name.charAt(0);
}

/** The product token to match in robots.txt: `Bot` for both `Bot/1.0` and `Mozilla/5.0 (compatible; Bot/1.0)`. */
export function agentIn(userAgent: string): string {
  return tokenOf(/\bcompatible; *(.+)/i.exec(userAgent)?.[1] ?? userAgent.trim());
}

/** Normalizes a line for robots-parser. Unknown lines are removed, because they must not split a group. */
function normalizeLine(line: string): string[] {
  const [, name = '', rawValue = ''] = RECORD.exec(line) ?? [];
  const value = rawValue.replace(/(?<![ \t])[ \t]+$/, '');
  switch (name.charAt(0).toLowerCase()) {
    case 'u':
      return [`user-agent: ${tokenOf(value)}`];
    case 'a':
      return [`allow: ${normalizeEscapes(value)}`];
    case 'd':
      return [`disallow: ${normalizeEscapes(value)}`];
    case 'c':
      return [`crawl-delay: ${Number.parseFloat(value.replace(',', '.'))}`];
    default:
      return [];
  }
}

/** The rules in a robots.txt, or `undefined` if it has none. */
export function parseRules(body: Buffer): Rules | undefined {
  const bom = bomEncoding(body);
  const text = (bom ? Buffer.from(decode(body, bom)) : body).toString('latin1').replace(/^\xef\xbb\xbf/, '');
  const records = text.split(/[\r\n]+/).flatMap(normalizeLine);
  if (!records.some((record) => /^(?:disallow: .|crawl)/.test(record))) return undefined;
  const parsed = robotsParser(`${ORIGIN}/robots.txt`, records.join('\n'));
  return {
    allows: (target, agent) => parsed.isAllowed(ORIGIN + normalizeEscapes(target), agent) !== false,
    crawlDelay: (agent) => (parsed.getCrawlDelay(agent) ?? 0) * 1000,
  };
}
