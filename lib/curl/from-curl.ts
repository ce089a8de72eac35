import { isUtf8 } from 'node:buffer';
import type { RequestInit } from '../model/request.js';
import { type CrawlRequest, request } from '../model/request.js';
import { type Flag, flagsOf } from './flags.js';
import { invalidCurl, wordsOf } from './words.js';

/** These belong to the browser's connection or its cache: replayed, they give an unreadable or an empty answer. */
const LEFT_OUT: RegExp =
  /^(content-length|accept-encoding|connection|keep-alive|te|transfer-encoding|alt-used|if-none-match|if-modified-since)$/;

const HEADER_FLAGS: Readonly<Record<string, (value: string) => string>> = {
  header: (value) => value,
  'user-agent': (value) => `user-agent: ${value}`,
  referer: (value) => `referer: ${value.replace(/;auto$/, '')}`,
  range: (value) => `range: bytes=${value}`,
  'oauth2-bearer': (value) => `authorization: Bearer ${value}`,
  user: (value) => `authorization: Basic ${btoa(value.includes(':') ? value : `${value}:`)}`,
  cookie(value: string): string {
    if (value && !value.includes('=')) throw invalidCurl('--cookie names a file. Give name=value pairs.');
    return `cookie: ${value}`;
  },
};

function textOf(bytes: string): string {
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString() : bytes;
}

function percentEncoded(bytes: string): string {
  return bytes.replace(
    /[^\w.~-]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}

function headersOf(given: readonly Flag[]): Record<string, string> {
  const headers = new Map<string, [written: string, value: string]>();
  for (const [flag, value] of given) {
    const [, written = '', mark, rest = ''] =
      /^\s*([^:;]+)([:;])[ \t]*(.*)$/s.exec(HEADER_FLAGS[flag]?.(value) ?? '') ?? [];
    const name = written.trim().toLowerCase();
    // To curl, `Name;` is an empty header and `Name:` is none.
    if (!name || LEFT_OUT.test(name) || (mark === ':' && rest === '')) continue;
    const earlier = headers.has(name) ? headers.get(name)?.[1] + (name === 'cookie' ? '; ' : ', ') : '';
    headers.set(name, [written.trim(), earlier + textOf(rest)]);
  }
  return Object.fromEntries(headers.values());
}

function dataOf(given: readonly Flag[]): string | undefined {
  const parts: string[] = [];
  for (const [flag, value] of given) {
    if (flag.startsWith('form')) throw invalidCurl('--form is not supported. Use response.submit().');
    if (!flag.startsWith('data') && flag !== 'json') continue;
    if (flag === 'data-urlencode' ? /^[^=]*@/.test(value) : flag !== 'data-raw' && value.startsWith('@')) {
      throw invalidCurl(`--${flag} names a file. Read it yourself, and pass it as "body".`);
    }
    const cut = value.indexOf('=') + 1;
    const name = cut > 1 ? value.slice(0, cut) : '';
    parts.push(flag === 'data-urlencode' ? name + percentEncoded(value.slice(cut)) : value);
  }
  return parts.length > 0 ? parts.join('&') : undefined;
}

function urlOf(given: readonly Flag[], query: string | undefined): string {
  const [url, ...more] = given.filter(([flag]) => flag === 'url').map(([, value]) => value);
  if (!url) throw invalidCurl('it has no URL.');
  if (more.length > 0) throw invalidCurl('it has more than one URL, or a value that lacks its quotes.');
  // Browsers put a backslash before the brackets that curl would expand.
  const plain = given.some(([flag]) => flag === 'globoff') ? url : url.replace(/\\([[\]{}])/g, '$1');
  const full = /^[a-z][\w+.-]*:\/\//i.test(plain) ? plain : `http://${plain}`;
  return textOf(query ? `${full.replace(/#.*/s, '')}${full.includes('?') ? '&' : '?'}${query}` : full);
}

/** Makes a request from a browser's "Copy as cURL", for bash or for cmd. `init` is laid over it. */
export function requestFromCurl(command: string, init: RequestInit = {}): CrawlRequest {
  if (typeof command !== 'string' || !/^\s*([$>] +)?curl(\.exe)?\s/i.test(command)) {
    throw invalidCurl('it must begin with "curl". In the browser, choose "Copy as cURL".');
  }
  const given = flagsOf(wordsOf(command).slice(1));
  const last = (name: string): string | undefined => given.findLast(([flag]) => flag === name)?.[1];
  const has = (name: string): boolean => last(name) !== undefined;
  const proxy = last('proxy') || undefined;
  const data = dataOf(given);
  const body = data === undefined || has('get') ? undefined : Buffer.from(data, 'latin1');
  const json = has('json') ? { accept: 'application/json', 'content-type': 'application/json' } : undefined;
  const implied = json ?? (body && { 'content-type': 'application/x-www-form-urlencoded' });
  return request(urlOf(given, has('get') ? data : undefined), {
    method: last('request') ?? (has('head') ? 'HEAD' : undefined),
    headers: { ...implied, ...headersOf(given) },
    body,
    proxy: proxy && (proxy.includes('://') ? proxy : `http://${proxy}`),
    timeout: Number(last('max-time')) * 1000 || undefined,
  }).with(init);
}
