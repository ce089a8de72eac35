import { isUtf8 } from 'node:buffer';
import { extensionOfType } from './content-type.js';
import type { MediaResponse } from './options.js';

/** Endings that name the program behind a URL and say nothing of its file. */
const PROGRAMS: RegExp = /^\.(?:php\d?|aspx?|ashx|axd|jspx?|cfm|cgi|do|action)$/;

/** In lower case and with its dot; empty if the name has none. */
export function extensionOf(name: string): string {
  const extension = /\.(?=\d*[a-z])[a-z\d]{1,10}$/.exec(name.slice(-12).toLowerCase())?.[0] ?? '';
  return PROGRAMS.test(extension) ? '' : extension;
}

/** Bytes, one to a character, as UTF-8 if they are that and otherwise as Latin-1. */
function textOf(bytes: string): string {
  const buffer = Buffer.from(bytes, 'latin1');
  return /^[^\u0100-\uffff]*$/.test(bytes) && isUtf8(buffer) ? buffer.toString() : bytes;
}

function unescaped(text: string): string {
  return textOf(text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))));
}

function lastPart(path: string): string {
  return path.split(/[/\\]/).findLast((part) => part !== '') ?? '';
}

/** The name in a URL: its last segment, or failing an extension there, a name that ends its query. */
export function urlName(url: string): string {
  if (url.startsWith('data:')) return `data${extensionOfType(/^data:([^;,]*)/.exec(url)?.[1] ?? '')}`;
  const { pathname, searchParams } = new URL(url);
  const segment = lastPart(unescaped(pathname));
  const asked = lastPart([...searchParams.values()].at(-1) ?? '');
  return !extensionOf(segment) &&
    /\.(?:[a-z]{2}\w{1,2}|gz|7z)$/i.test(asked) &&
    !/\.(?:com|net|org)$/i.test(asked)
    ? asked
    : segment;
}

export function urlExtension(url: string): string {
  return extensionOf(urlName(url));
}

function dispositionName(header = ''): string {
  const extended = /(?:^|;)\s*filename\*\s*=\s*"?[\w-]*'[\w-]*'([^;"]+)/i.exec(header)?.[1];
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]+))/i.exec(header) ?? [];
  return lastPart(unescaped(extended ?? quoted?.replace(/\\(["\\])/g, '$1') ?? bare ?? '').trim());
}

/** The name that a download goes by, with no folder in it. */
export function ownName(url: string, head: MediaResponse, type: string): string {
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
