import { isUtf8 } from 'node:buffer';
import { percentDecodeBytes } from '../base/url.js';
import { extensionOfType } from './content-type.js';
import type { MediaResponse } from './options.js';

/** Extensions of server-side scripts. They say nothing about the file that the script returns. */
const SCRIPT_EXTENSIONS: RegExp = /^\.(?:php\d?|aspx?|ashx|axd|jspx?|cfm|cgi|do|action)$/;

/** Returns the extension in lower case with its dot, or an empty string if the name has none. */
export function extensionOf(name: string): string {
  const extension = /\.(?=\d*[a-z])[a-z\d]{1,10}$/.exec(name.slice(-12).toLowerCase())?.[0] ?? '';
  return SCRIPT_EXTENSIONS.test(extension) ? '' : extension;
}

/** Decodes a string that holds one byte per character: as UTF-8 if it is valid UTF-8, otherwise as Latin-1. */
function decodeBytes(bytes: string): string {
  const buffer = Buffer.from(bytes, 'latin1');
  return /^[^\u0100-\uffff]*$/.test(bytes) && isUtf8(buffer) ? buffer.toString() : bytes;
}

function percentDecode(text: string): string {
  return decodeBytes(percentDecodeBytes(text));
}

function lastSegment(path: string): string {
  return path.split(/[/\\]/).findLast((part) => part !== '') ?? '';
}

/**
 * Returns the file name in a URL, which is usually the last path segment. If that segment has no extension and the last
 * query value looks like a file name, as in `get.php?file=a.pdf`, returns that value.
 */
export function urlName(url: string): string {
  if (url.startsWith('data:')) return `data${extensionOfType(/^data:([^;,]*)/.exec(url)?.[1] ?? '')}`;
  const { pathname, searchParams } = new URL(url);
  const segment = lastSegment(percentDecode(pathname));
  const queryName = lastSegment([...searchParams.values()].at(-1) ?? '');
  return !extensionOf(segment) &&
    /\.(?:[a-z]{2}\w{1,2}|gz|7z)$/i.test(queryName) &&
    !/\.(?:com|net|org)$/i.test(queryName)
    ? queryName
    : segment;
}

export function urlExtension(url: string): string {
  return extensionOf(urlName(url));
}

/** Returns the file name in a `Content-Disposition` header. `filename*` takes precedence over `filename`. */
function dispositionName(header = ''): string {
  const extended = /(?:^|;)\s*filename\*\s*=\s*"?[\w-]*'[\w-]*'([^;"]+)/i.exec(header)?.[1];
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]+))/i.exec(header) ?? [];
  return lastSegment(percentDecode(extended ?? quoted?.replace(/\\(["\\])/g, '$1') ?? bare ?? '').trim());
}

/**
 * Returns the file name of a download, without any folder. It tries `Content-Disposition`, the requested URL and the
 * final URL, and takes the first name that has an extension. If none has one, the extension comes from `type`.
 */
export function suggestedName(url: string, head: MediaResponse, type: string): string {
  const names = [
    dispositionName(head.headers['content-disposition']?.toString()),
    urlName(url),
    urlName(head.url),
  ];
  return (
    names.find(extensionOf) ??
    `${names.find((name) => /[^.\s]/.test(name)) ?? 'index'}${extensionOfType(type)}`
  );
}
