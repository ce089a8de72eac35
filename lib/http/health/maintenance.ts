import { parseUrl } from '../../base/url.js';
import type { CrawlResponse } from '../../model/response.js';

const MAINTENANCE =
  /(?:^|[/.])(?:(?:site|under|down[-_]for)[-_]?)?(?:maintenance|wartung|mantenimiento|offline|unavailable|outage|50[0-4x])(?:[-_]?(?:mode|page))?(?:$|[/.])/i;

/** The target of a 302, 303 or 307, or `undefined` for any other response. */
export function temporaryTarget({ status, headers, url }: CrawlResponse): URL | undefined {
  if (status !== 302 && status !== 303 && status !== 307) return undefined;
  return typeof headers.location === 'string' ? parseUrl(headers.location, url) : undefined;
}

/** Whether the response redirects to a page such as `/maintenance.html`. Only a probe can tell that from a category. */
export function pointsToMaintenance(response: CrawlResponse): boolean {
  const target = temporaryTarget(response);
  return target !== undefined && namesMaintenance(target) && !namesMaintenance(new URL(response.url));
}

function namesMaintenance({ hostname, pathname }: URL): boolean {
  // A bare number is more often an id than a status, so `/503` needs its `.html`.
  const path = pathname.replace(/\/\d+(?=$|\/)/g, '');
  return MAINTENANCE.test(`${hostname.split('.', 1)[0]}${path}`);
}
