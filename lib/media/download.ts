import { createHash, type Hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import { readLocal } from '../http/local-urls.js';
import type { CrawlRequest, RequestInit } from '../model/request.js';
import { storageError } from '../storage/failure.js';
import { SNIFF_BYTES, sniffType } from './content-type.js';
import { extensionOf, suggestedName } from './file-names.js';
import type { DownloadedFile, MediaHandler } from './media-handler.js';
import type { MediaResponse } from './options.js';

/**
 * Writes the body of one download attempt to a file and hashes it. As soon as the first bytes have arrived, it calls
 * `checkStart`, which returns the content type or throws to reject the download.
 */
class FileSink extends Writable {
  readonly hash: Hash = createHash('md5');
  readonly whenClosed: Promise<unknown> = new Promise((resolve) => this.once('close', resolve));
  type: string | undefined;
  /** A rejected download or a disk error. A retry cannot fix either. */
  localError: unknown;
  readonly #file: string;
  readonly #checkStart: (start: Buffer) => string;
  #handle: FileHandle | undefined;
  #start: Buffer = Buffer.alloc(0);
  /** The file operation in progress. `_destroy` waits for it, because it may still be opening the file. */
  #pending: Promise<unknown> = Promise.resolve();

  constructor(file: string, checkStart: (start: Buffer) => string) {
    super({ highWaterMark: 1 << 20 });
    this.#file = file;
    this.#checkStart = checkStart;
  }

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error) => void): void {
    this.#runStep(done, async () => {
      let buffers = chunks.map(({ chunk }) => chunk);
      for (const buffer of buffers) this.hash.update(buffer);
      if (this.type === undefined) {
        this.#start = Buffer.concat([this.#start, ...buffers]);
        if (this.#start.length >= SNIFF_BYTES) this.type = this.#checkStart(this.#start);
      }
      this.#handle ??= await open(this.#file, 'w');
      // When the disk fills up, writev writes only a part, and only the next call fails. So loop until all is written.
      for (let remaining = buffers.reduce((sum, { length }) => sum + length, 0); remaining > 0; ) {
        const { bytesWritten } = await this.#handle.writev(buffers);
        remaining -= bytesWritten;
        if (remaining > 0) buffers = [Buffer.concat(buffers).subarray(bytesWritten)];
      }
    });
  }

  override _final(done: (error?: Error) => void): void {
    this.#runStep(done, async () => {
      if (this.#start.length === 0) throw new SilklineError('EMPTY_FILE', 'The file is empty.');
      this.type ??= this.#checkStart(this.#start);
      // Flush before the file is renamed into the store, so that a power cut cannot leave a truncated file there.
      await this.#handle?.datasync();
    });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const finish = (): void => done(error);
    this.#pending.then(() => this.#handle?.close()).then(finish, finish);
  }

  #runStep(done: (error?: Error) => void, step: () => Promise<void>): void {
    this.#pending = step().then(
      () => done(),
      (error) => {
        this.localError =
          error instanceof SilklineError ? error : storageError(error, `write ${this.#file}`, false);
        done(this.localError as Error);
      },
    );
  }
}

/** Downloads `request` into `file`. The request's own options override `limits`. */
export async function download(
  context: RunContext,
  request: CrawlRequest,
  handler: MediaHandler,
  limits: RequestInit,
  file: string,
): Promise<DownloadedFile> {
  let fileSink: FileSink | undefined;
  // Called once for each attempt. All attempts use the same file, so the previous sink must be closed first.
  const sink = async (head: MediaResponse): Promise<FileSink> => {
    await fileSink?.destroy().whenClosed;
    if (fileSink?.localError) throw fileSink.localError;
    fileSink = new FileSink(file, (start) => {
      const extension = extensionOf(suggestedName(request.url, head, ''));
      const type = sniffType(start, head.headers['content-type']?.toString(), extension);
      handler.checkResponse(request, head, type);
      return type;
    });
    return fileSink.on('error', () => {});
  };
  try {
    const init = { offsite: true, ...limits, ...request.overrides, acceptStatus: false, sink };
    // The downloader accepts a `data:` URL only in a start request, so it is decoded here.
    const isDataUrl = request.url.startsWith('data:');
    const response = isDataUrl ? readLocal(context, request.with(init)) : context.run.fetch(request, init);
    const { url, status, headers, body, partial } = await response;
    if (partial)
      throw new SilklineError('DOWNLOAD_FAILED', 'A hook stopped the download before it was complete.');
    // The headers may be saved in the store's path index, and cookies must not end up there.
    const { 'set-cookie': _cookies, ...safeHeaders } = headers;
    const head = { url, status, headers: safeHeaders };
    // A middleware that creates its own response returns the body in memory and never calls the sink.
    const finalSink = fileSink && body.length === 0 ? fileSink : (await sink(head)).end(body);
    await finished(finalSink);
    return { file, md5: finalSink.hash.digest('hex'), type: finalSink.type as string, head };
  } catch (error) {
    // The sink's own error is the cause. The downloader's error is only its consequence.
    throw fileSink?.localError ?? error;
  } finally {
    await fileSink?.destroy().whenClosed;
  }
}
