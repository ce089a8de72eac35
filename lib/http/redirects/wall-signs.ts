// A wall is a login, consent or challenge page that a site shows in place of the page that was asked for.
import { codeOf } from '../../base/error.js';
import type { CrawlResponse } from '../../model/response.js';

/** A path segment or a host label that names a wall and nothing else. */
const WALL_NAME =
  /^(?:(?:wp|user|users|customer|account|member|service|cas)[-_]?)?(?:log[-_]?[io]n|sign[-_]?[io]n|sso|oauth2?|authorize|authenticate|authwall|(?:re|h|show|validate)?captcha|cookie[-_]?(?:wall|consent)|session[-_]?(?:expired|timeout)|anmelden|anmeldung|connexion|iniciar-sesion|inloggen|accedi)(?:[-_]?(?:form|page|required))?$/i;
/** An ordinary page may have these names too, so they count only on a short page. */
const AMBIGUOUS_NAME =
  /^(?:auth|consent|gdpr|challenge|checkpoint|verify|verification|blocked|sorry|paywall|interstitial|gate|wall|waiting[-_]?room|age[-_]?(?:gate|check))$/i;
/** A query parameter that says where to go after the wall. */
const RETURN_PARAMETER =
  /^(?:next|continue|goto|dest(?:ination)?|came_from|relaystate|service|(?:return|redirect|back|callback)[-_]?(?:to|ur[il]|path)?)$/i;
const WALL_HEADING =
  /^(?:please |member |customer |user )?(?:log ?[io]n|sign[ -]?in|anmelden|connexion|iniciar sesi\S+)(?: required| to .*)?[.!]?$|^(?:just a moment|attention required|before you continue|access denied|security check|cookie consent|we value your privacy)\b/i;
const WALL_SENTENCE =
  /are you a (?:robot|human)|not a robot|(?:verify|confirm|prove) (?:that )?you(?: a|')re (?:a )?human|checking your browser|unusual traffic|accept (?:all |our |the )?cookies|we use cookies|(?:solve|complete|enter) the captcha|session (?:has )?(?:expired|timed out)|(?:please|must|need to) (?:be )?(?:log|sign)(?:g?ed)? ?in to|^please (?:log|sign) ?in\b/i;
/** The label of the button that lets a visitor pass a consent page or an age check. */
const PASS_BUTTON =
  /^(?:ok(?:ay)?|yes|continue|proceed|enter|allow(?: all)?|got it|weiter|(?:yes, )?i(?: am|'m) .*)[.!]?$|\b(?:accept|agree|consent|akzeptieren|zustimmen|accepter|aceptar|accetta|aceitar|akkoord)/i;
/** A wall links to such pages too, so these links are no sign of content. */
const SERVICE_LINK =
  /^[/#]?$|privacy|cookie|terms|polic|legal|imprint|help|support|contact|forgot|reset|password|regist|sign[-_]?up|join/i;

/** A larger page is read only if its URL suggests a wall. */
const MAX_SHORT_BYTES: number = 64 * 1024;
const MAX_SHORT_TEXT = 1500;
/** A page with more links than this has content of its own, even if it has a password field. */
const MAX_WALL_LINKS = 3;
/** The same limit for a page whose URL suggests a wall. */
const MAX_SUSPECT_LINKS = 10;
/** A byte search that saves building the tree of almost every ordinary page. */
const WALL_HINT =
  /<form|password|captcha|robot|human|browser|traffic|cookies|session|(?:log|sign)(?:g?ed)? ?in/i;
const IN_CONTENT = 'not(ancestor::header|ancestor::nav|ancestor::aside|ancestor::footer|ancestor::dialog)';
const PROSE = `//body//text()[${IN_CONTENT}][not(ancestor::a|ancestor::script|ancestor::style)]`;

/** The first label of the host and the path's segments, without file extensions. */
function namesIn({ hostname, pathname }: URL): string[] {
  return [hostname, ...pathname.split('/')].map((part) => part.split(/[.;]/, 1)[0] as string);
}

/** Whether the URL's host, path or route parameter (`?route=account/login`) names a login or captcha page. */
function hasWallName(url: string): boolean {
  const parsed = new URL(url);
  const routes = ['route', 'action', 'page', 'controller'].map((name) => parsed.searchParams.get(name) ?? '');
  return [...namesIn(parsed), ...routes.flatMap((route) => route.split('/'))].some((name) =>
    WALL_NAME.test(name),
  );
}

/** Whether the URL is that of a login page itself, and not of a page below one, such as `/docs/login/setup`. */
export function isLoginUrl(url: string): boolean {
  const { pathname, search } = new URL(url);
  const last = pathname.split('/').findLast(Boolean) ?? '';
  return hasWallName(`http://host/${last}${search}`);
}

function returnsTo(target: URL, from: URL): boolean {
  if (from.pathname === '/') return false;
  return [...target.searchParams].some(
    ([name, value]) =>
      RETURN_PARAMETER.test(name) &&
      (value.includes(from.pathname) || encodeURI(value).includes(from.pathname)),
  );
}

/** Whether a parameter of `target`, whatever its name, has the path of `from`. */
export function mentionsPath(target: string, from: string): boolean {
  if (!target.includes('?')) return false;
  const { pathname } = new URL(from);
  return (
    pathname !== '/' && [...new URL(target).searchParams.values()].some((value) => value.includes(pathname))
  );
}

/** Whether the request asked for the wall itself, or was only sent to another spelling of its own URL. */
function isExpected(from: URL, target: URL): boolean {
  const spelling = ({ pathname, search }: URL): string => pathname.replace(/\/$/, '') + search;
  const sameSite = from.hostname.replace(/^www\./, '') === target.hostname.replace(/^www\./, '');
  if (sameSite && spelling(from) === spelling(target)) return true;
  return isLoginUrl(from.href);
}

function hasAmbiguousSign(from: URL, target: URL): boolean {
  const own = namesIn(from);
  return (
    namesIn(target).some((name) => AMBIGUOUS_NAME.test(name) && !own.includes(name)) ||
    returnsTo(target, from)
  );
}

function gainsWallName(from: string, target: string): boolean {
  return hasWallName(target) && !hasWallName(from);
}

/** Whether a redirect from `from` to `target` may lead to a wall, judged by the URLs alone. */
export function urlSuggestsWall(from: string, target: string): boolean {
  const urls = [new URL(from), new URL(target)] as const;
  return !isExpected(...urls) && (gainsWallName(from, target) || hasAmbiguousSign(...urls));
}

function hasWallHeading(html: string): boolean {
  return [/<title[^<>]*>([^<]{1,200})/i, /<h1[^<>]*>([^<]{1,200})/i].some((heading) =>
    (heading.exec(html)?.[1] ?? '').split(/ [|:-] /).some((part) => WALL_HEADING.test(part.trim())),
  );
}

/** How strongly the URL suggests a wall. An article about logins has the same URL, so the page must agree. */
type UrlSign = 'name' | 'ambiguous' | undefined;

/** Whether a form has nothing to fill in, and a button such as "Accept". */
function hasPassForm(response: CrawlResponse): boolean {
  const form = `//form[${IN_CONTENT}][not(.//select|.//textarea|.//input[not(@type="hidden" or @type="submit" or @type="checkbox")])]`;
  const labels = response.xpath(`${form}//button//text() | ${form}//input[@type="submit"]/@value`);
  return labels.getAll().some((label) => PASS_BUTTON.test(label.trim()));
}

function hasWallContent(response: CrawlResponse, sign: UrlSign): boolean {
  const hasPassword = response.xpath(`//input[@type="password"][${IN_CONTENT}]`).length > 0;
  if (sign && (hasPassword || hasPassForm(response))) return true;
  const prose = response.xpath(PROSE).getAll().join(' ').replace(/\s+/g, ' ').trim();
  if (prose.length > MAX_SHORT_TEXT) return false;
  if (sign === 'name') return true;
  const links = response.xpath(`//a[${IN_CONTENT}]/@href`).getAll();
  if (sign) return links.length <= MAX_SUSPECT_LINKS;
  const contentLinks = links.filter((href) => !SERVICE_LINK.test(href)).length;
  // A small category has a heading and links of its own, and may have a cookie notice or a login box beside them.
  if (contentLinks > (response.xpath('//h1').length > 0 ? 0 : MAX_WALL_LINKS)) return false;
  return hasPassword || WALL_SENTENCE.test(prose) || (contentLinks === 0 && hasPassForm(response));
}

function judge(from: string, response: CrawlResponse): boolean {
  const urls = [new URL(from), new URL(response.url)] as const;
  if (isExpected(...urls)) return false;
  let sign: UrlSign = gainsWallName(from, response.url) ? 'name' : undefined;
  if (!sign && hasAmbiguousSign(...urls)) sign = 'ambiguous';
  const { body, headers } = response;
  // A sink has taken the body of a download, so only the header tells its type.
  if (body.length === 0) return sign !== undefined && /html/i.test(headers['content-type'] ?? '');
  if (response.kind !== 'html')
    return response.kind === 'text' && sign !== undefined && body.length <= MAX_SHORT_TEXT;
  const html = response.page.latin1.slice(0, MAX_SHORT_BYTES);
  if (hasWallHeading(html)) return true;
  if (!sign && (body.length > MAX_SHORT_BYTES || !WALL_HINT.test(html))) return false;
  try {
    return hasWallContent(response, sign);
  } catch (error) {
    if (codeOf(error) === 'DOCUMENT_TOO_COMPLEX') return false;
    throw error;
  }
}

/** The deduplicator and the wall check ask about copies of one response, which share their body. */
const verdicts: WeakMap<Buffer, { from: string; isWall: boolean }> = new WeakMap();

/** Whether the page on which the redirects of `from` have ended looks like a wall. */
export function looksLikeWall(from: string, response: CrawlResponse): boolean {
  const known = verdicts.get(response.body);
  if (known?.from === from && response.body.length > 0) return known.isWall;
  const isWall = judge(from, response);
  verdicts.set(response.body, { from, isWall });
  return isWall;
}

const MAX_SEARCHED_BYTES: number = 16 * 1024;
/** The search stops at each occurrence of its first byte, and "w" is much rarer in HTML than "p". */
const WORD: Buffer = Buffer.from('word');

/** Whether a page that was requested directly could be a wall. It runs for every page, so it only searches bytes. */
export function mayBeLoginForm({ body }: CrawlResponse): boolean {
  return body.length <= MAX_SEARCHED_BYTES && body.includes(WORD) && body.includes('password');
}

/** What the URLs of one wall have in common. The query, and a token after the wall's name, differ for each page. */
export function wallAddress(url: string): string {
  const parsed = new URL(url);
  const at = namesIn(parsed).findLastIndex((name) => WALL_NAME.test(name) || AMBIGUOUS_NAME.test(name));
  const path = at > 0 ? parsed.pathname.split('/', at).join('/') : parsed.pathname;
  return parsed.origin + path.split(';', 1)[0];
}
