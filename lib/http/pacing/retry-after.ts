import type { IncomingHttpHeaders } from 'node:http';

/** An HTTP date in milliseconds since 1970, or NaN. The old asctime form names no zone, and means GMT. */
export function httpDate(text: string | undefined): number {
  if (text === undefined || !/\d:\d\d/.test(text)) return Number.NaN;
  return Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
}

/** The milliseconds that `Retry-After` asks for, or 0. A date is read by the server's own clock. */
export function retryAfter(headers: IncomingHttpHeaders): number {
  const value = headers['retry-after']?.trim() ?? '';
  if (/^\d+(?:\.\d+)?$/.test(value)) return Number(value) * 1000;
  const stated = httpDate(headers.date);
  // `Date` has whole seconds, so ours is the better clock while the two agree.
  const now = Math.abs(stated - Date.now()) > 2000 ? stated : Date.now();
  return Math.max(httpDate(value) - now, 0) || 0;
}
