import { invalidResponse } from '../failures.js';

/**
 * A parsed status line and headers. `framing` is the body's length, `'chunked'`, or `Infinity` if the body ends when
 * the connection closes.
 */
export interface Head {
  status: number;
  framing: number | 'chunked';
  /** The head rewritten in strict form, or undefined if it needs no change. */
  normalized: string | undefined;
}

type Field = [name: string, value: string];

const STRICT = /^HTTP\/1\.1 [2-5]\d\d [ -~]*\r\n(?:[\w!#$%&'*+.^`|~-]+:[ -~\x80-\xff]*(?<! )\r\n)*\r\n$/;
const FRAMING =
  /\n(?:content-length: (\d{1,15})\r|transfer-encoding: (chunked)\r|content-length|transfer-encoding)/gi;
const STATUS_LINE = /^HTTP(?:\/(\d)\.(\d))?\S*\s*(\d*)/i;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Trims only spaces and tabs. `trim()` would also remove the byte 0xA0, which is part of many UTF-8 characters. */
function trimmed(text: string): string {
  return text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}

function parseFields(lines: string[]): Field[] {
  const fields: Field[] = [];
  let last: Field | undefined;
  for (const line of lines) {
    if (/^[ \t]/.test(line)) {
      if (last) last[1] += ` ${trimmed(line)}`;
      continue;
    }
    const colon = line.indexOf(':');
    const name = trimmed(line.slice(0, Math.max(colon, 0))).toLowerCase();
    last = TOKEN.test(name) ? [name, trimmed(line.slice(colon + 1))] : undefined;
    if (last) fields.push(last);
  }
  return fields;
}

function withoutControls([name, value]: Field): string {
  const replacement = (byte: string): string => (name === 'location' ? encodeURIComponent(byte) : ' ');
  return `${name}: ${trimmed(value.replace(/[^\t -~\x80-\xff]/g, replacement))}\r\n`;
}

function framingOf(fields: Field[], mayChunk: boolean): Head['framing'] {
  const values = (wanted: string): string[] =>
    fields.flatMap(([name, value]) => (name === wanted ? value.toLowerCase().split(',').map(trimmed) : []));
  if (mayChunk && values('transfer-encoding').includes('chunked')) return 'chunked';
  const lengths = values('content-length').filter((value) => /^\d{1,15}$/.test(value));
  if (new Set(lengths.map(Number)).size > 1)
    throw invalidResponse('it has conflicting Content-Length values');
  return lengths.length > 0 ? Number(lengths[0]) : Infinity;
}

function hasNoBody(status: number): boolean {
  return status < 200 || status === 204 || status === 205 || status === 304;
}

function normalize(text: string): Head {
  const [first = '', ...lines] = text.split(/[\r\n]+/);
  const [, major = '1', minor = '0', digits] = STATUS_LINE.exec(first) ?? [];
  const status = digits ? Number(digits) : 200;
  if (status < 100 || status > 999 || status === 101) throw invalidResponse(`its status is ${status}`);
  const version = Number(`${major}.${minor}`) > 1 ? '1.1' : '1.0';
  const fields = parseFields(lines);
  const framing = hasNoBody(status) ? 0 : framingOf(fields, version === '1.1');
  const output = fields.filter(([name]) => name !== 'content-length' && name !== 'transfer-encoding');
  if (framing === 'chunked') output.push(['transfer-encoding', 'chunked']);
  else if (framing !== Infinity) output.push(['content-length', String(framing)]);
  return {
    status,
    framing,
    normalized: `HTTP/${version} ${status} \r\n${output.map(withoutControls).join('')}\r\n`,
  };
}

/** Parses a response head, from "HTTP" to the empty line, as leniently as a browser. */
export function readHead(text: string): Head {
  if (!STRICT.test(text)) return normalize(text);
  const status = Number(text.slice(9, 12));
  FRAMING.lastIndex = 0;
  const found = FRAMING.exec(text);
  if (!found || !(found[1] ?? found[2]) || FRAMING.test(text) || hasNoBody(status)) return normalize(text);
  return { status, framing: found[2] ? 'chunked' : Number(found[1]), normalized: undefined };
}
