import { messageOf, SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { RunContext } from '../core/context.js';
import type { CrawlRequest } from '../model/request.js';
import { download } from './download.js';
import { candidatePaths, fullPath } from './layout.js';
import type { MediaDetails, MediaHandler } from './media-handler.js';
import type { MediaOptions, StoredFile } from './options.js';
import { PathIndex, type UrlRecord } from './path-index.js';
import { safePath } from './safe-path.js';
import type { StagingStore } from './staging-store.js';

const DEFAULT_EXPIRES = 90 * 86_400_000;
/** How many of the run's first downloads are remembered by id. */
const MAX_FIRST_DOWNLOADS = 10_000;

/** One URL that one item needs. */
export interface MediaRequest {
  /** The result of `idOf(request)`. Media requests with the same id share one download. */
  id: string;
  request: CrawlRequest;
  item: object;
}

/** A file that is in the store. */
export interface StoredMedia {
  path: string;
  status: StoredFile['status'];
  details: MediaDetails;
  /** Set only with a `path` hook: the data that is needed to call the hook for another item. */
  record?: UrlRecord;
  /** The hook's result that led to `path`. The two differ if `path` needed a suffix. */
  requestedPath?: string;
}

/** Finds a URL's file in the store, or downloads and stores it. `MediaQueue` deduplicates and limits the calls. */
export class MediaFetcher {
  readonly #context: RunContext;
  readonly #staging: StagingStore;
  readonly #handler: MediaHandler;
  readonly #options: MediaOptions;
  readonly #index: PathIndex;
  readonly #openedAt: number = Date.now();
  /** A store's clock can be behind ours, so the first files of this run can look older than the run. */
  readonly #firstDownloads: Set<string> = new Set();

  constructor(context: RunContext, staging: StagingStore, handler: MediaHandler, options: MediaOptions) {
    this.#context = context;
    this.#staging = staging;
    this.#handler = handler;
    this.#options = options;
    this.#index = new PathIndex(staging, handler.name);
  }

  async findOrDownload(mediaRequest: MediaRequest): Promise<StoredMedia> {
    this.#handler.checkRequest?.(mediaRequest.request);
    const found = await this.#findStored(mediaRequest);
    if (found) return found;
    const stored = await this.#staging.withTempFile((file) => this.#downloadAndStore(mediaRequest, file));
    if (this.#firstDownloads.size < MAX_FIRST_DOWNLOADS) this.#firstDownloads.add(mediaRequest.id);
    return stored;
  }

  /** Calls the `path` hook, and returns its result as a safe path. */
  async pathFromHook(
    { request, item }: MediaRequest,
    { name, response }: Omit<UrlRecord, 'path'>,
  ): Promise<string> {
    try {
      return safePath(await this.#options.path?.({ request, response, item, name }));
    } catch (cause) {
      if (cause instanceof SilklineError && cause.code === 'INVALID_PATH') throw cause;
      throw new SilklineError('INVALID_PATH', `The "path" hook threw: ${messageOf(cause)}`, { cause });
    }
  }

  /**
   * Makes a stored file available at another path, and copies it unless the same bytes are already there. Returns the
   * final path, which has a suffix if the requested one belongs to another URL.
   */
  ensureAtPath(
    id: string,
    { path: from, details: { checksum }, record }: StoredMedia,
    requestedPath: string,
  ): Promise<string> {
    const staging = this.#staging;
    return this.#index.claim(id, requestedPath, checksum, async (path) => {
      if (path === from) return;
      const stats = await staging.store.stat(path);
      if (stats && (await staging.checksumOf(path, stats)) === checksum) return;
      await staging.copy(from, path, { md5: checksum, contentType: record?.type });
    });
  }

  /** Returns the stored file, unless it is missing, empty, expired or damaged. */
  async #findStored({ id, request }: MediaRequest): Promise<StoredMedia | undefined> {
    const { path: hook, expires = DEFAULT_EXPIRES } = this.#options;
    // A path that a hook chose cannot be computed from the URL, so it is read from the index.
    const record = hook && (await this.#index.get(id));
    if (hook && !record) return undefined;
    const paths = record ? [record.path] : candidatePaths(request, this.#handler.extensionsFor(request));
    // A file that this run stored never counts as expired. MediaQueue relies on this: when a URL has left its cache,
    // the file is found here and is not downloaded twice, even with `expires: 0`.
    const minModified = this.#firstDownloads.has(id) ? 0 : Math.min(Date.now() - expires, this.#openedAt + 1);
    for (const path of paths) {
      const stats = await this.#staging.store.stat(path);
      if (!stats?.size || stats.isFolder || stats.modified < minModified) continue;
      const details = await this.#handler.describeStored(request, path, stats);
      if (details) return { path, status: 'uptodate', details, record };
    }
    return undefined;
  }

  async #downloadAndStore(mediaRequest: MediaRequest, file: string): Promise<StoredMedia> {
    const { id, request } = mediaRequest;
    const { defaults } = this.#handler;
    const { maxBytes = defaults.maxBytes, timeout = defaults.timeout, idleTimeout = 60_000 } = this.#options;
    const body = await download(
      this.#context,
      request,
      this.#handler,
      { maxBytes, timeout, idleTimeout },
      file,
    );
    const { content, type, details, extension, name } = await this.#handler.prepare(request, body);
    const write = (path: string): Promise<void> =>
      this.#staging.put(path, content, { md5: details.checksum, contentType: type });
    if (!this.#options.path) {
      await write(fullPath(id, extension));
      return { path: fullPath(id, extension), status: 'downloaded', details };
    }
    const metadata = {
      name,
      type,
      response: { ...body.head, url: body.head.url.startsWith('data:') ? 'data:,' : redact(body.head.url) },
    };
    const requestedPath = await this.pathFromHook(mediaRequest, metadata);
    const record = { ...metadata, path: await this.#index.claim(id, requestedPath, details.checksum, write) };
    // The record is written after the file, so a crash cannot leave a record that points to a file not yet written.
    await this.#index.set(id, record);
    return { path: record.path, status: 'downloaded', details, record, requestedPath };
  }
}
