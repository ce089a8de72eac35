import { setImmediate as nextTurn } from 'node:timers/promises';
import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { canonicalUrl } from '../../base/url.js';
import { fingerprintOf } from '../../model/fingerprint.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { parseCodings } from '../body/codings.js';
import { replay } from '../body/replay.js';
import type { DownloadContext } from '../context.js';
import { Archives, replayFailed } from './archives.js';
import { Damage } from './chunks.js';
import { type Identity, identityOf } from './identity.js';
import { payloadOf, type RecordedHead, readResponseHead } from './message.js';
import type { Fields, RecordHead, RecordReader } from './reader.js';
import { type Location, RecordIndex } from './record-index.js';
import { type Exchange, plainGet, targetOf } from './scan.js';

/** Stands for the header digest in the key that finds a record whatever headers its request had. */
const ANY_HEADERS = 'any';
/** These headers describe the stored bytes of a body. */
const BODY_HEADERS = /^(?:content-length|content-encoding|transfer-encoding)$/;

/** Of several answers to one request, the most useful one is replayed. So a retry's success hides its failures. */
function rankOf({ head, record, identity }: Exchange): number {
  if (!head) return 6;
  const { status } = head;
  if (status === 304) return 1;
  if (status >= 500 || status === 408 || status === 429) return 2;
  if (status >= 400) return 3;
  if (status >= 300) return 5;
  return head.truncated && record.type !== 'revisit' && identity.method !== 'HEAD' ? 4 : 6;
}

/** Escapes the characters that wget escapes and browsers do not, so that both spellings of a URL are found. */
function escaped(url: string): string {
  const path = url.indexOf('/', 8);
  const percent = (char: string): string => `%${char.charCodeAt(0).toString(16)}`;
  return url.slice(0, path) + url.slice(path).replace(/['[\\\]^`{|}]/g, percent);
}

/** The keys by which a revisit record names the record that has its body. */
function payloadKeys(fields: Fields, idField: string): string[] {
  return [fields.get('warc-payload-digest'), fields.get(idField)].filter((key) => key !== undefined);
}

/** The last step of the policy chain in a replay. It takes no host slot, so nothing waits. */
export class Replayer {
  readonly #context: DownloadContext;
  readonly #archives: Archives;
  readonly #index: RecordIndex = new RecordIndex();
  readonly #active: Set<Promise<unknown>> = new Set();

  private constructor(context: DownloadContext, archives: Archives) {
    this.#context = context;
    this.#archives = archives;
  }

  /** Reads and indexes the archives. */
  static async open(context: DownloadContext, given: readonly string[]): Promise<Replayer> {
    let replayer: Replayer | undefined;
    try {
      replayer = new Replayer(context, new Archives(context, given));
      if ((await replayer.#buildIndex()) > 0) return replayer;
      throw new SilklineError(
        'INVALID_WARC',
        `There is no HTTP response to replay in "${given.join(', ')}".`,
      );
    } catch (error) {
      await replayer?.close();
      context.signal.throwIfAborted();
      throw replayFailed(error);
    }
  }

  async send(request: CrawlRequest): Promise<CrawlResponse> {
    request.openRequest?.stopExpecting?.();
    // The reads are synchronous. Without this, a loop of side requests would keep timers and signals waiting.
    await nextTurn();
    this.#context.signal.throwIfAborted();
    const answer = this.#answer(request);
    this.#active.add(answer);
    return answer.finally(() => this.#active.delete(answer));
  }

  async close(): Promise<void> {
    const closeFiles = (): void => {
      this.#archives.close();
      this.#index.close();
    };
    // An answer may still be reading. It is not awaited, because a user's hook can keep it open for ever.
    if (this.#active.size > 0) Promise.allSettled(this.#active).then(closeFiles);
    else closeFiles();
  }

  /** Resolves to the number of responses. */
  async #buildIndex(): Promise<number> {
    let count = 0;
    await this.#archives.scan((exchange, location) => {
      const { type, fields } = exchange.record;
      const date = Math.max(Date.parse(fields.get('warc-date') ?? '') || 0, 0);
      const candidate = { ...location, rank: rankOf(exchange), date: Math.min(date, 2 ** 47) };
      const { headerDigest } = exchange.identity;
      const keys = this.#keysOf(exchange.identity, headerDigest ? [headerDigest, ANY_HEADERS] : [undefined]);
      // Silkline's own records have a session. It writes no revisit records, so nothing refers to them.
      if (type !== 'revisit' && exchange.identity.session === undefined)
        keys.push(...payloadKeys(fields, 'warc-record-id'));
      for (const key of keys) this.#index.add(key, candidate);
      count++;
    });
    await this.#index.build(this.#context.signal);
    return count;
  }

  /**
   * The keys of the exact URL, and then those of the URL without its session id and `ignoreParams` if it has any. Each
   * has one key for each of `headerDigests`.
   */
  #keysOf(
    { method, url, session, range, bodyDigest }: Identity,
    headerDigests: readonly (string | undefined)[] = [undefined],
  ): string[] {
    const exact = new CrawlRequest(canonicalUrl(escaped(url)), {});
    const pages = new Set([fingerprintOf(exact), this.#context.admission.keyOf(exact)]);
    return [...pages].flatMap((page) =>
      headerDigests.map((digest) => JSON.stringify([method, page, session, range, bodyDigest, digest])),
    );
  }

  #find(keys: readonly string[]): Location | undefined {
    for (const key of keys) {
      const location = this.#index.get(key);
      if (location) return location;
    }
    return undefined;
  }

  async #answer(request: CrawlRequest): Promise<CrawlResponse> {
    const identity = identityOf(request);
    const headerDigests = [...new Set([identity.headerDigest, undefined, ANY_HEADERS])];
    const location =
      this.#find(this.#keysOf(identity, headerDigests)) ??
      this.#find(this.#keysOf({ ...identity, session: undefined }));
    if (!location) {
      const body = request.body?.length ? ' with this body' : '';
      const session = identity.session === 'default' ? '' : ` in the session "${request.session}"`;
      throw notInArchive(
        `The archives have no response to ${request.method} ${identity.url}${body}${session}.`,
      );
    }
    return this.#read(location, (reader, record, head) =>
      record.type === 'revisit'
        ? this.#revisit(request, record, head)
        : this.#serve(request, reader, head as RecordedHead),
    );
  }

  #read(
    location: Location,
    use: (reader: RecordReader, record: RecordHead, head: RecordedHead | undefined) => Promise<CrawlResponse>,
  ): Promise<CrawlResponse> {
    return this.#archives.read(location, async (reader) => {
      const record = await reader.next();
      const head = record && (await readResponseHead(reader, record));
      if (!record || (!head && record.type !== 'revisit'))
        throw new Damage('it has changed during the replay');
      return use(reader, record, head);
    });
  }

  /** Serves the body of the record that a revisit refers to, with the newer headers. */
  #revisit(
    request: CrawlRequest,
    { fields }: RecordHead,
    head: RecordedHead | undefined,
  ): Promise<CrawlResponse> {
    const url = targetOf(fields, 'warc-refers-to-target-uri');
    const location = this.#find([
      ...payloadKeys(fields, 'warc-refers-to'),
      ...(url ? this.#keysOf(plainGet(url)) : []),
    ]);
    const missing = (): SilklineError =>
      notInArchive(
        `The record of ${request.url} refers to an earlier archive for its body. Add that archive to "replay".`,
      );
    if (!location) throw missing();
    return this.#read(location, (reader, record, original) => {
      if (!original || record.type === 'revisit') throw missing();
      if (!head || head.status === 304) return this.#serve(request, reader, original);
      const framing = Object.entries(original.headers).filter(([name]) => BODY_HEADERS.test(name));
      const others = Object.entries(head.headers).filter(([name]) => !BODY_HEADERS.test(name));
      const headers = Object.fromEntries([...others, ...framing]);
      return this.#serve(request, reader, { ...original, status: head.status, headers });
    });
  }

  #serve(request: CrawlRequest, reader: RecordReader, head: RecordedHead): Promise<CrawlResponse> {
    const { status, headers } = head;
    const length = headers['content-length'];
    this.#context.stats.count('replayed');
    return replay(this.#context, request, {
      status,
      headers,
      length: length === undefined ? undefined : Number(length),
      chunks: request.method === 'HEAD' ? [] : payloadOf(reader, head),
      codings: parseCodings(headers['content-encoding']),
    });
  }
}

function notInArchive(message: string): SilklineError {
  return new SilklineError(
    'NOT_IN_ARCHIVE',
    `${redact(message)} To fetch it from the site, crawl without "replay".`,
  );
}
