import { RecentMap } from '../../base/recent-map.js';
import { isHttp, parseUrl } from '../../base/url.js';
import {
  BODY_DIGEST_FIELD,
  bodyDigestOf,
  HEADER_DIGEST_FIELD,
  type Identity,
  SESSION_FIELD,
  withoutCredentials,
} from './identity.js';
import { type RecordedHead, readResponseHead } from './message.js';
import { type Fields, fieldsOf, type RecordHead, type RecordReader } from './reader.js';

/** A recorded response, with the request that it answers. */
export interface Exchange {
  readonly identity: Identity;
  readonly record: RecordHead;
  /** Unset for a revisit record that does not repeat the headers. */
  readonly head: RecordedHead | undefined;
  /** The offset after the record, if it has one. */
  readonly end: number | undefined;
}

const RESPONSE_TYPES: ReadonlySet<string | undefined> = new Set(['response', 'revisit', 'resource']);
/** A crawl does not send larger bodies, and reading one would fill the memory. */
const MAX_REQUEST_BYTES: number = 64 * 1024 * 1024;

/** The http(s) URL of a record. WARC 1.0 allowed angle brackets around it, and wget writes them. */
export function targetOf(fields: Fields, name = 'warc-target-uri'): string | undefined {
  const url = parseUrl(fields.get(name)?.replace(/^<(.*)>$/, '$1') ?? '')?.href;
  return url !== undefined && isHttp(url) ? withoutCredentials(url) : undefined;
}

/** The identity of a GET, for a response that has no request record. */
export function plainGet(url: string): Identity {
  return { method: 'GET', url, session: undefined, range: undefined, bodyDigest: undefined };
}

async function readRequest(reader: RecordReader, { fields }: RecordHead, url: string): Promise<Identity> {
  const text = await reader.readHead();
  const headers = fieldsOf(text);
  let bodyDigest = fields.get(BODY_DIGEST_FIELD.toLowerCase());
  if (bodyDigest === undefined && reader.remaining > MAX_REQUEST_BYTES) bodyDigest = 'too large';
  if (bodyDigest === undefined && reader.remaining > 0) {
    const body: Buffer[] = [];
    for await (const bytes of reader.block()) body.push(bytes);
    bodyDigest = bodyDigestOf(Buffer.concat(body), headers.get('content-type'));
  }
  const session = fields.get(SESSION_FIELD.toLowerCase());
  const headerDigest = fields.get(HEADER_DIGEST_FIELD.toLowerCase());
  const method = /^\S+/.exec(text)?.[0] ?? 'GET';
  return { method, url, session, range: headers.get('range'), bodyDigest, headerDigest };
}

/** The ids by which a request and its response name each other. Programs differ in which of the two does so. */
function idsOf({ fields }: RecordHead): string[] {
  return [fields.get('warc-record-id'), fields.get('warc-concurrent-to')].filter((id) => id !== undefined);
}

/** Pairs each response with its request record. That comes some time before it, or directly after it. */
export class ExchangeScanner {
  /** The offset after the last whole record, for messages. */
  offset = 0;
  /** Whether the scan has stopped at a record that has no gzip member of its own, and so cannot be found again. */
  sharesMembers = false;
  readonly #reader: RecordReader;
  readonly #onExchange: (exchange: Exchange) => void;
  readonly #requests: RecentMap<Identity> = new RecentMap(1000);
  /** The last record, if it is a request or a response whose counterpart has not come. */
  #loneRequest: Identity | undefined;
  #loneResponse: Exchange | undefined;

  constructor(reader: RecordReader, onExchange: (exchange: Exchange) => void) {
    this.#reader = reader;
    this.#onExchange = onExchange;
  }

  /** Reports every whole exchange, also those that come before damage. */
  async scan(): Promise<void> {
    try {
      for (let record = await this.#reader.next(); record; record = await this.#reader.next()) {
        this.sharesMembers = record.start === undefined;
        if (this.sharesMembers) return;
        await this.#read(record);
      }
    } finally {
      this.#reportLoneResponse();
      await this.#reader.close();
    }
  }

  async #read(record: RecordHead): Promise<void> {
    const reader = this.#reader;
    const url = targetOf(record.fields);
    const isResponse = url !== undefined && RESPONSE_TYPES.has(record.type);
    const request = url && record.type === 'request' ? await readRequest(reader, record, url) : undefined;
    const head = isResponse ? await readResponseHead(reader, record) : undefined;
    const end = await reader.finish();
    this.offset = end ?? this.offset;
    if (request) this.#addRequest(record, request);
    else if (isResponse && (head || record.type === 'revisit'))
      this.#addResponse({ identity: plainGet(url), record, head, end });
  }

  #addRequest(record: RecordHead, request: Identity): void {
    const response = this.#loneResponse;
    if (response?.identity.url === request.url) {
      this.#reportLoneResponse(request);
      return;
    }
    for (const id of idsOf(record)) this.#requests.set(id, request);
    this.#loneRequest = request;
  }

  #addResponse(response: Exchange): void {
    this.#reportLoneResponse();
    const named = idsOf(response.record).map((id) => this.#requests.get(id));
    const identity = [...named, this.#loneRequest].find((request) => request?.url === response.identity.url);
    this.#loneRequest = undefined;
    if (identity) this.#onExchange({ ...response, identity });
    else this.#loneResponse = response;
  }

  #reportLoneResponse(identity?: Identity): void {
    const response = this.#loneResponse;
    this.#loneResponse = undefined;
    if (response) this.#onExchange({ ...response, identity: identity ?? response.identity });
  }
}
