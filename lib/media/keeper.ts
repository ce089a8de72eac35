import { messageOf, SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { RunContext } from '../core/context.js';
import type { CrawlRequest } from '../model/request.js';
import { download } from './download.js';
import type { Details, MediaKind } from './kind.js';
import { fullPath, pathsFor } from './layout.js';
import type { MediaOptions, StoredFile } from './options.js';
import { Records, type UrlRecord } from './records.js';
import { safePath } from './safe-path.js';
import type { Shelf } from './shelf.js';

const NINETY_DAYS = 90 * 86_400_000;

/** One item's wish for one URL. */
export interface Wish {
  id: string;
  request: CrawlRequest;
  item: object;
}

/** A URL's file in the store. */
export interface Held {
  path: string;
  status: StoredFile['status'];
  details: Details;
  /** Under a `path` hook: what the hook is told, and what it asked for to get `path`. */
  record?: UrlRecord;
  wanted?: string;
}

/** Finds a URL's file in the store, or puts it there. */
export class Keeper {
  readonly #context: RunContext;
  readonly #shelf: Shelf;
  readonly #kind: MediaKind;
  readonly #options: MediaOptions;
  readonly #records: Records;
  readonly #opened: number = Date.now();

  constructor(context: RunContext, shelf: Shelf, kind: MediaKind, options: MediaOptions) {
    this.#context = context;
    this.#shelf = shelf;
    this.#kind = kind;
    this.#options = options;
    this.#records = new Records(shelf, kind.name);
  }

  async obtain(wish: Wish): Promise<Held> {
    this.#kind.admit?.(wish.request);
    return (await this.#find(wish)) ?? this.#shelf.withFile((file) => this.#fetch(wish, file));
  }

  /** The path that the hook asks for. */
  async wantedPath({ request, item }: Wish, { name, response }: Omit<UrlRecord, 'path'>): Promise<string> {
    try {
      return safePath(await this.#options.path?.({ request, response, item, name }));
    } catch (cause) {
      if (cause instanceof SilklineError && cause.code === 'INVALID_PATH') throw cause;
      throw new SilklineError('INVALID_PATH', `The "path" hook threw: ${messageOf(cause)}`, { cause });
    }
  }

  /** Gives a file that is in the store another path, by a copy if need be. */
  place(id: string, { path: from, details: { checksum }, record }: Held, wanted: string): Promise<string> {
    const shelf = this.#shelf;
    return this.#records.claim(id, wanted, checksum, async (path) => {
      if (path === from) return;
      const facts = await shelf.store.stat(path);
      if (facts && (await shelf.checksumOf(path, facts)) === checksum) return;
      await shelf.copy(from, path, { md5: checksum, contentType: record?.type });
    });
  }

  async #find({ id, request }: Wish): Promise<Held | undefined> {
    const { path: hook, expires = NINETY_DAYS } = this.#options;
    const record = hook && (await this.#records.get(id));
    const paths = hook ? (record ? [record.path] : []) : pathsFor(request, this.#kind.extensionsFor(request));
    // What this run has stored is never too old, so the run itself need not remember every URL.
    const oldest = Math.min(Date.now() - expires, this.#opened + 1);
    for (const path of paths) {
      const facts = await this.#shelf.store.stat(path);
      if (!facts?.size || facts.isFolder || facts.modified < oldest) continue;
      const details = await this.#kind.restore(request, path, facts);
      if (details) return { path, status: 'uptodate', details, record };
    }
    return undefined;
  }

  async #fetch(wish: Wish, file: string): Promise<Held> {
    const { id, request } = wish;
    const { defaults } = this.#kind;
    const { maxBytes = defaults.maxBytes, timeout = defaults.timeout, idleTimeout = 60_000 } = this.#options;
    const body = await download(this.#context, request, this.#kind, { maxBytes, timeout, idleTimeout }, file);
    const { content, type, details, extension, name } = await this.#kind.prepare(request, body);
    const write = (path: string): Promise<void> =>
      this.#shelf.put(path, content, { md5: details.checksum, contentType: type });
    if (!this.#options.path) {
      await write(fullPath(id, extension));
      return { path: fullPath(id, extension), status: 'downloaded', details };
    }
    const told = {
      name,
      type,
      response: { ...body.head, url: body.head.url.startsWith('data:') ? 'data:,' : redact(body.head.url) },
    };
    const wanted = await this.wantedPath(wish, told);
    const record = { ...told, path: await this.#records.claim(id, wanted, details.checksum, write) };
    await this.#records.set(id, record);
    return { path: record.path, status: 'downloaded', details, record, wanted };
  }
}
