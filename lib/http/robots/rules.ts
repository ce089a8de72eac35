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

/** The characters that a URL may contain either raw or escaped, with the same meaning. */
const TO_ESCAPE = /[^\w!#-&(-;=?@~]/g;
const ESCAPED_ALPHANUMERIC = /%(?:3\d|[46][1-9a-f]|[57][\da])/i;

/** Gives equivalent paths one spelling (RFC 9309, 2.2.2). An escaped reserved character, such as `%2F`, stays escaped. */
function normalizeEscapes(text: string): string {
  const escaped = text.search(TO_ESCAPE) < 0 ? text : percentEncode(Buffer.from(text, 'latin1'), TO_ESCAPE);
  return escaped.replace(/%([\da-f]{2})?/gi, (written, hex = '25') => {
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~-]/.test(character) ? character : written.padEnd(3, '25').toUpperCase();
  });
}

/** In a rule, `*` and a final `$` are operators. A `$` elsewhere stands for itself. */
function normalizePattern(pattern: string): string {
  return hideQuery(normalizeEscapes(pattern)).replace(/\$(?!$)/g, '%24');
}

/** A rule writes a literal `*` or `$` as an escape (RFC 9309, 2.2.3). */
function normalizeTarget(target: string): string {
  return hideQuery(normalizeEscapes(target)).replaceAll('*', '%2A').replaceAll('$', '%24');
}

/**
 * robots-parser reads the target as a URL, which drops an empty query. So rules and targets both get a stand-in for
 * `?`. It has the same length, and `normalizeEscapes` has already escaped it everywhere else.
 */
function hideQuery(text: string): string {
  return text.replaceAll('?', "'");
}

/** `*` stands for all crawlers only when it is alone. `*SomeBot*` is read as `SomeBot`. */
function tokenOf(name: string): string {
  if (/^\*+(?:\s|$)/.test(name)) return '*';
  return /^\**([\w-]+)/.exec(name)?.[1] ?? name.slice(0, 2);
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
      return [`allow: ${normalizePattern(value)}`];
    case 'd':
      return [`disallow: ${normalizePattern(value)}`];
    case 'c':
      return [`crawl-delay: ${Number.parseFloat(value.replace(',', '.'))}`];
    default:
      return [];
  }
}

/**
 * By RFC 9309, `Allow: /%62` permits `/b`. By Google's reference parser it does not. The stricter reading applies: such
 * a rule permits only targets that also escape a letter or a digit.
 */
function isEscapedAllow(line: string): boolean {
  return ESCAPED_ALPHANUMERIC.test(/^[ \t]*allow([^#]*)/i.exec(line)?.[1] ?? '');
}

function parse(records: string[]): Parsed {
  return robotsParser(`${ORIGIN}/robots.txt`, records.join('\n'));
}

/** The rules in a robots.txt, or `undefined` if it has none. */
export function parseRules(body: Buffer): Rules | undefined {
  const bom = bomEncoding(body);
  const text = (bom ? Buffer.from(decode(body, bom)) : body).toString('latin1').replace(/^\xef\xbb\xbf/, '');
  const lines = text.split(/[\r\n]+/);
  const records = lines.flatMap(normalizeLine);
  if (!records.some((record) => /^(?:disallow: .|crawl)/.test(record))) return undefined;
  const parsed = parse(records);
  const forPlainTargets = lines.some(isEscapedAllow)
    ? parse(lines.flatMap((line) => (isEscapedAllow(line) ? 'allow:' : normalizeLine(line))))
    : parsed;
  return {
    allows(target: string, agent: string): boolean {
      const rules = ESCAPED_ALPHANUMERIC.test(target) ? parsed : forPlainTargets;
      return rules.isAllowed(ORIGIN + normalizeTarget(target), agent) !== false;
    },
    crawlDelay: (agent) => (parsed.getCrawlDelay(agent) ?? 0) * 1000,
  };
}
