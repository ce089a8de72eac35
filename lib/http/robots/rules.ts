import { bomEncoding, decode } from '../../base/encoding.js';
import { lazily } from '../../base/load.js';
import { percentEncode } from '../../select/resolve.js';

interface Parsed {
  isAllowed(url: string, agent: string): boolean | undefined;
  getCrawlDelay(agent: string): number | undefined;
}

/** What one robots.txt says. */
export interface Rules {
  /** `target` is a path with its query. */
  allows(target: string, agent: string): boolean;
  /** In milliseconds, or 0. */
  crawlDelay(agent: string): number;
}

const robotsParser = lazily<(url: string, text: string) => Parsed>('robots-parser');

/** The parser wants an origin. Rules are looked up by the real one, so any will do. */
const ORIGIN = 'http://origin.invalid';
const RECORD = /^[ \t]*(user[- ]?agent|allow|diss?all?ow|crawl[- ]?delay)(?:[ \t]*:|[ \t])[ \t]*([^#]*)/i;

/** One spelling for the characters that a URL may carry either raw or escaped. */
function escaped(text: string): string {
  return /[^\w!#-&(-;=?@~]/.test(text)
    ? percentEncode(Buffer.from(text, 'latin1'), /[^\w!#-&(-;=?@~]/g)
    : text;
}

function tokenOf(name: string): string {
  return /^[\w-]+/.exec(name)?.[0] ?? name.charAt(0);
}

/** The name to look for: `Bot` in `Bot/1.0` and in `Mozilla/5.0 (compatible; Bot/1.0)`. */
export function agentIn(userAgent: string): string {
  return tokenOf(/\bcompatible; *(.+)/i.exec(userAgent)?.[1] ?? userAgent.trim());
}

/** A line as the parser needs it. Other lines are left out, since they must not split a group. */
function recordIn(line: string): string[] {
  const [, name = '', written = ''] = RECORD.exec(line) ?? [];
  const value = written.replace(/(?<![ \t])[ \t]+$/, '');
  switch (name.charAt(0).toLowerCase()) {
    case 'u':
      return [`user-agent: ${tokenOf(value)}`];
    case 'a':
      return [`allow: ${escaped(value)}`];
    case 'd':
      return [`disallow: ${escaped(value)}`];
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
  const records = text.split(/[\r\n]+/).flatMap(recordIn);
  if (!records.some((record) => /^(?:disallow: .|crawl)/.test(record))) return undefined;
  const parsed = robotsParser()(`${ORIGIN}/robots.txt`, records.join('\n'));
  return {
    allows: (target, agent) => parsed.isAllowed(ORIGIN + escaped(target), agent) !== false,
    crawlDelay: (agent) => (parsed.getCrawlDelay(agent) ?? 0) * 1000,
  };
}
