import type { IncomingHttpHeaders } from 'node:http';

/** Parses an HTTP date to milliseconds since 1970, or NaN. The obsolete asctime format has no zone and means GMT. */
export function httpDate(text: string | undefined): number {
  if (text === undefined || !/\d:\d\d/.test(text)) return Number.NaN;
  return Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
}

/** The delay in milliseconds that `Retry-After` asks for, or 0. A date is compared with the server's clock. */
export function retryAfter(headers: IncomingHttpHeaders): number {
  const value = headers['retry-after']?.trim() ?? '';
  if (/^\d+(?:\.\d+)?$/.test(value)) return Number(value) * 1000;
  const serverTime = httpDate(headers.date);
  // The `Date` header has only whole seconds, so use the local clock unless the two differ by more than 2 seconds.
  const now = Math.abs(serverTime - Date.now()) > 2000 ? serverTime : Date.now();
  return Math.max(httpDate(value) - now, 0) || 0;
}
