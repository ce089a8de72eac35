import { hash } from 'node:crypto';
import { withoutFragment } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';

/** Fields that Silkline adds to a request record, so that a replay finds it although its secrets are left out. */
export const SESSION_FIELD = 'Silkline-Session';
export const BODY_DIGEST_FIELD = 'Silkline-Body-Digest';
export const HEADER_DIGEST_FIELD = 'Silkline-Header-Digest';

/** These headers differ between runs without asking for another page, are covered otherwise, or could be guessed. */
const NOT_IN_DIGEST: RegExp =
  /^(?:cookie|referer|user-agent|range|content-.*|if-.*)$|authorization|passw|secret/;

/** What tells one request from another in an archive. */
export interface Identity {
  readonly method: string;
  readonly url: string;
  /** The session's name, percent-encoded. Other programs' records have none. */
  readonly session: string | undefined;
  readonly range: string | undefined;
  readonly bodyDigest: string | undefined;
  /** Covers the request's own headers, which may hold a cursor or a language. It only chooses among several answers. */
  readonly headerDigest?: string | undefined;
}

/** Removes the user name and the password from an absolute URL. */
export function withoutCredentials(url: string): string {
  return url.replace(/^((?:https?:)?\/\/)[^/?#]*@/i, '$1');
}

/** Archives store this digest, so it must never change. A multipart boundary is left out, because browsers vary it. */
export function bodyDigestOf(body: Buffer | undefined, contentType = ''): string | undefined {
  if (!body?.length) return undefined;
  const boundary = /^multipart\/.*boundary="?([^";]+)/i.exec(contentType)?.[1];
  const stable = boundary ? Buffer.from(body.toString('latin1').replaceAll(boundary, ''), 'latin1') : body;
  return `sha256:${hash('sha256', stable)}`;
}

/** Archives store this digest, so it must never change. */
function headerDigestOf(headers: CrawlRequest['headers']): string | undefined {
  const names = Object.keys(headers).filter((name) => !NOT_IN_DIGEST.test(name));
  if (names.length === 0) return undefined;
  const lines = names.sort().map((name) => `${name}: ${headers[name]}\n`);
  return `sha256:${hash('sha256', lines.join(''))}`;
}

export function identityOf({ method, url, session = 'default', headers, body }: CrawlRequest): Identity {
  return {
    method,
    url: withoutCredentials(withoutFragment(url)),
    session: encodeURIComponent(Buffer.from(session).toString()),
    range: headers.range,
    bodyDigest: bodyDigestOf(body, headers['content-type']),
    headerDigest: headerDigestOf(headers),
  };
}
