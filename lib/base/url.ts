/** Parses a URL as a browser does; `undefined` when it is none. */
export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

// The functions below take a URL that has been through `URL`, and so can cut it without parsing it again.

export function isHttp(url: string): boolean {
  return url.startsWith('http://') || url.startsWith('https://');
}

export function withoutFragment(url: string): string {
  const hash = url.indexOf('#');
  return hash < 0 ? url : url.slice(0, hash);
}

/** The host name without port or credentials; empty for `data:` and `file:`. An IPv6 address keeps its brackets. */
export function hostOf(url: string): string {
  if (!isHttp(url)) return '';
  const start = url.indexOf('//') + 2;
  const authority = url.slice(start, url.indexOf('/', start));
  const host = authority.slice(authority.indexOf('@') + 1);
  const colon = host.indexOf(':', host.startsWith('[') ? host.indexOf(']') : 0);
  return colon < 0 ? host : host.slice(0, colon);
}

/** Removes the brackets around an IPv6 host, which sockets do not accept. */
export function withoutBrackets(host: string): string {
  return host.startsWith('[') ? host.slice(1, -1) : host;
}

/** Decodes each percent escape to one character per byte. A percent sign that does not start an escape is kept. */
export function percentDecodeBytes(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** The host in what a user wrote for a domain: `Shop.example`, `.shop.example`, `shop.example:8080` or a URL. */
export function domainOf(text: string): string | undefined {
  const bare = text.trim().replace(/^\*?\./, '');
  const url = parseUrl(bare.includes('://') ? bare : `http://${bare}`) ?? parseUrl(`http://[${bare}]`);
  return url?.hostname.replace(/\.$/, '') || undefined;
}

/** Whether `host` is one of `domains` or lies below one. */
export function isWithin(host: string, domains: ReadonlySet<string>): boolean {
  let rest = host.endsWith('.') ? host.slice(0, -1) : host;
  while (!domains.has(rest)) {
    const dot = rest.indexOf('.');
    if (dot < 0) return false;
    rest = rest.slice(dot + 1);
  }
  return true;
}

function plainEscapes(text: string): string {
  return text.replace(/%[0-9a-f]{2}|%/gi, (found) => {
    if (found === '%') return '%25';
    const char = String.fromCharCode(Number.parseInt(found.slice(1), 16));
    return /[\w.~-]/.test(char) ? char : found.toUpperCase();
  });
}

function byName(a: string, b: string): number {
  const [left = ''] = a.split('=', 1);
  const [right = ''] = b.split('=', 1);
  return left < right ? -1 : Number(left > right);
}

/**
 * One spelling for the URLs that name the same resource: no fragment, escapes in one form, parameters sorted by
 * name. Values of one name keep their order. Jobs store hashes of this, so its results must never change.
 */
export function canonicalUrl(url: string): string {
  let text = withoutFragment(url);
  if (text.includes('%')) text = plainEscapes(text);
  const mark = text.indexOf('?');
  if (mark < 0) return text;
  const pairs = text
    .slice(mark + 1)
    .replaceAll('+', '%20')
    .split('&')
    .filter(Boolean);
  return pairs.length === 0 ? text.slice(0, mark) : `${text.slice(0, mark)}?${pairs.sort(byName).join('&')}`;
}
