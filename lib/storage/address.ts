import { unescape as unescaped } from 'node:querystring';
import { SilklineError } from '../base/error.js';
import { didYouMeanOneOf } from '../base/nearest.js';
import { parseUrl, withoutBrackets } from '../base/url.js';

/** The parsed URL of a remote folder. */
export interface Address {
  scheme: string;
  host: string;
  port: number | undefined;
  user: string;
  password: string;
  /** The folder's path. It has no leading slash, and ends in a slash unless it is empty. */
  prefix: string;
  parameters: Record<string, string | undefined>;
  /** The URL for messages. It has no credentials or query, and ends in a slash. */
  label: string;
}

/** The scheme of a URL, in lower case, or undefined for a path. */
export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
}

/**
 * Returns the query parameters as an object. Throws if a name is not in `known`; `where` names the URL in that error.
 */
export function parametersOf(
  query: URLSearchParams,
  known: readonly string[],
  where: string,
): Record<string, string | undefined> {
  for (const name of query.keys()) {
    if (known.includes(name)) continue;
    const hint = didYouMeanOneOf(name, known) || ' It takes none.';
    throw new SilklineError('UNKNOWN_OPTION', `Unknown parameter "${name}" in ${where}.${hint}`);
  }
  return Object.fromEntries(query);
}

export function parseAddress(location: string, known: readonly string[]): Address {
  const scheme = schemeOf(location) as string;
  const url = parseUrl(location);
  // An unescaped "/", "?" or "#" in a password makes the rest of the password parse as the path, query or fragment. It
  // cannot be redacted there, so the error message must not include the URL.
  const hasUnescapedDelimiter = /\/\/.*[/?#].*@/s.test(location);
  const isBucket = scheme === 's3' || scheme === 'gs';
  if (!url?.hostname || url.hash || hasUnescapedDelimiter || (isBucket && url.port)) {
    const form = isBucket ? `${scheme}://bucket/path` : `${scheme}://user:password@host/path`;
    const advice = 'In a password or a path, write "/", "?", "#" and "@" as %2F, %3F, %23 and %40.';
    throw new SilklineError('INVALID_STORE', `The ${scheme} URL does not have the form ${form}. ${advice}`);
  }
  const segments = unescaped(url.pathname).split('/').filter(Boolean);
  const prefix = segments.map((segment) => `${segment}/`).join('');
  const label = `${scheme}://${url.host}/${prefix}`;
  return {
    scheme,
    host: withoutBrackets(url.hostname),
    port: url.port ? Number(url.port) : undefined,
    user: unescaped(url.username),
    password: unescaped(url.password),
    prefix,
    parameters: parametersOf(url.searchParams, known, label),
    label,
  };
}
