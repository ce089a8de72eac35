import { createHash, type Hash, randomUUID } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { version } from '../../base/load.js';
import type { ExchangeHead, Truncation } from '../../contracts/recorder.js';
import { originOf, targetOf } from '../../http/hop.js';
import {
  BODY_DIGEST_FIELD,
  HEADER_DIGEST_FIELD,
  identityOf,
  SESSION_FIELD,
  withoutCredentials,
} from '../../http/warc/identity.js';
import type { ArchiveOptions } from '../../model/archive-options.js';
import type { BodySpool } from './body-spool.js';

/** The bytes of one record. */
export type RecordBytes = Iterable<Buffer>;

type Secrets = ArchiveOptions['warcSecrets'];
type Field = readonly [name: string, value: string | number | undefined];

/** The start of the block of the `warcinfo` record with which each of Silkline's files begins. */
export const SOFTWARE = 'software: Silkline/';

const END: Buffer = Buffer.from('\r\n\r\n');
const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';
/** `Authorization`, `Proxy-Authorization`, and the usual names of headers for API keys. */
const CREDENTIAL_HEADERS = /auth(?!or\b)|token|secret|passw|session|signature|[cx]srf|(?:api|\b)key\b/i;

/** A SHA-1 in base 32, which is the form that other archive tools compare. */
function digestOf(hash: Hash): string {
  const bytes = hash.digest();
  let text = 'sha1:';
  for (let at = 0; at < bytes.length; at += 5) {
    const bits = bytes.readUIntBE(at, 5);
    for (let shift = 35; shift >= 0; shift -= 5) text += BASE32[Math.floor(bits / 2 ** shift) % 32];
  }
  return text;
}

function headText(firstLine: string, fields: readonly Field[]): string {
  const lines = fields.flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`));
  return `${firstLine}\r\n${lines.join('')}\r\n`;
}

function newId(): string {
  return `<urn:uuid:${randomUUID()}>`;
}

function warcHead(fields: readonly Field[], block: Hash, length: number): Buffer {
  return Buffer.from(
    headText('WARC/1.1', [...fields, ['WARC-Block-Digest', digestOf(block)], ['Content-Length', length]]),
  );
}

function smallRecord(fields: readonly Field[], block: Buffer): RecordBytes {
  return [warcHead(fields, createHash('sha1').update(block), block.length), block, END];
}

function keeps(secrets: Secrets, kind: Exclude<Secrets, boolean>[number]): boolean {
  return typeof secrets === 'boolean' ? secrets : secrets.includes(kind);
}

export function infoRecord(fileName: string, spider: string): RecordBytes {
  const oneLine = (text: string): string => text.replace(/\p{Cc}/gu, ' ');
  const block = `${SOFTWARE}${version}\r\nformat: WARC File Format 1.1\r\nisPartOf: ${oneLine(spider)}\r\n`;
  const fields: Field[] = [
    ['WARC-Type', 'warcinfo'],
    ['WARC-Record-ID', newId()],
    ['WARC-Date', new Date().toISOString()],
    ['WARC-Filename', oneLine(fileName)],
    ['Content-Type', 'application/warc-fields'],
  ];
  return smallRecord(fields, Buffer.from(block));
}

/** The request as HTTP/1.1. Its `Content-Length` is that of the recorded body, so it is 0 if that is left out. */
function requestBlock({ request, requestHeaders }: ExchangeHead, secrets: Secrets): Buffer {
  const { url, method } = request;
  const body = request.body && (keeps(secrets, 'bodies') ? request.body : Buffer.alloc(0));
  const headers: Field[] = Object.entries(requestHeaders).filter(([name]) =>
    /^cookie$/i.test(name)
      ? keeps(secrets, 'cookies')
      : !CREDENTIAL_HEADERS.test(name) || keeps(secrets, 'authorization'),
  );
  if (!headers.some(([name]) => /^host$/i.test(name)))
    headers.unshift(['host', originOf(url).split('//')[1]]);
  const head = headText(`${method} ${targetOf(url)} HTTP/1.1`, [
    ...headers,
    ['content-length', body?.length],
  ]);
  return Buffer.concat([Buffer.from(head, 'latin1'), ...(body ? [body] : [])]);
}

/** The head as HTTP/1.1. The body has lost its chunked framing, so a complete one gets a `Content-Length`. */
function responseHead(exchange: ExchangeHead, length: number | undefined, secrets: Secrets): Buffer {
  const { request, status, headers } = exchange;
  const hasBody = request.method !== 'HEAD' && status !== 204 && status !== 304;
  const kept: Record<string, string | string[] | undefined> = { ...headers, 'transfer-encoding': undefined };
  if (hasBody && length !== undefined) kept['content-length'] = String(length);
  if (!keeps(secrets, 'cookies')) kept['set-cookie'] = undefined;
  if (kept.location && !keeps(secrets, 'authorization'))
    kept.location = [kept.location].flat().map(withoutCredentials);
  const fields = Object.entries(kept).flatMap(([name, values]) =>
    name.startsWith(':') ? [] : [values].flat().map((value): Field => [name, value]),
  );
  return Buffer.from(headText(`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? 'Unknown'}`, fields), 'latin1');
}

/** The request record and the response record of one exchange. The second reads `body` when it is iterated. */
export async function exchangeRecords(
  exchange: ExchangeHead,
  date: Date,
  body: BodySpool,
  truncation: Truncation | undefined,
  secrets: Secrets,
): Promise<RecordBytes[]> {
  const { url, session, bodyDigest, headerDigest } = identityOf(exchange.request);
  const ids = { request: newId(), response: newId() };
  const common = (type: keyof typeof ids, other: keyof typeof ids): Field[] => [
    ['WARC-Type', type],
    ['WARC-Record-ID', ids[type]],
    ['WARC-Date', date.toISOString()],
    ['WARC-Target-URI', url],
    ['WARC-Concurrent-To', ids[other]],
    ['WARC-Protocol', exchange.http2 ? 'h2' : undefined],
    ['Content-Type', `application/http; msgtype=${type}`],
  ];
  const head = responseHead(exchange, truncation ? undefined : body.size, secrets);
  const block = createHash('sha1').update(head);
  for (const chunk of body.chunks()) {
    block.update(chunk);
    if (!body.inMemory) await nextTurn();
  }
  function* response(): RecordBytes {
    const own: Field[] = [
      ['WARC-Truncated', truncation],
      ['WARC-Payload-Digest', digestOf(body.hash)],
    ];
    yield warcHead([...common('response', 'request'), ...own], block, head.length + body.size);
    yield head;
    yield* body.chunks();
    yield END;
  }
  const identity: Field[] = [
    [SESSION_FIELD, session],
    [BODY_DIGEST_FIELD, bodyDigest],
    [HEADER_DIGEST_FIELD, headerDigest],
  ];
  return [
    smallRecord([...common('request', 'response'), ...identity], requestBlock(exchange, secrets)),
    response(),
  ];
}
