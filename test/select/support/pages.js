import { Page } from '../../../dist/select/page.js';

export const ORIGIN = 'http://127.0.0.1:8000';

/** A page at /dir/page?old. A string body is sent as UTF-8. */
export function page(body, type = 'text/html; charset=utf-8', forced = undefined) {
  return new Page(`${ORIGIN}/dir/page?old`, Buffer.from(body), type ?? undefined, forced);
}

/** Bytes written one to a character. */
export function bytes(text) {
  return Buffer.from(text, 'latin1');
}

export function repeat(count, make) {
  return Array.from({ length: count }, (_, i) => make(i)).join('');
}
