import { createHash, type Hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import { readLocal } from '../http/local-urls.js';
import type { CrawlRequest, RequestInit } from '../model/request.js';
import { storageError } from '../storage/failure.js';
import { realType, SNIFFED } from './content-type.js';
import type { Download, MediaKind } from './kind.js';
import { extensionOf, ownName } from './names.js';
import type { MediaResponse } from './options.js';

/** Takes one try's body into a file, hashes it, and has it judged as soon as its first bytes are there. */
class Receiver extends Writable {
  readonly hash: Hash = createHash('md5');
  readonly closing: Promise<unknown> = new Promise((resolve) => this.once('close', resolve));
  type: string | undefined;
  /** What went wrong on this side, which no other try would mend. */
  fault: unknown;
  readonly #file: string;
  readonly #judge: (start: Buffer) => string;
  #handle: FileHandle | undefined;
  #start: Buffer = Buffer.alloc(0);
  #step: Promise<unknown> = Promise.resolve();

  constructor(file: string, judge: (start: Buffer) => string) {
    super({ highWaterMark: 1 << 20 });
    this.#file = file;
    this.#judge = judge;
  }

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error) => void): void {
    this.#do(done, async () => {
      let buffers = chunks.map(({ chunk }) => chunk);
      for (const buffer of buffers) this.hash.update(buffer);
      if (this.type === undefined) {
        this.#start = Buffer.concat([this.#start, ...buffers]);
        if (this.#start.length >= SNIFFED) this.type = this.#judge(this.#start);
      }
      this.#handle ??= await open(this.#file, 'w');
      // On a disk that fills up, a write takes only a part, and the error comes with the next.
      for (let left = buffers.reduce((sum, { length }) => sum + length, 0); left > 0; ) {
        const { bytesWritten } = await this.#handle.writev(buffers);
        left -= bytesWritten;
        if (left > 0) buffers = [Buffer.concat(buffers).subarray(bytesWritten)];
      }
    });
  }

  override _final(done: (error?: Error) => void): void {
    this.#do(done, async () => {
      if (this.#start.length === 0) throw new SilklineError('EMPTY_FILE', 'The file is empty.');
      this.type ??= this.#judge(this.#start);
      await this.#handle?.datasync();
    });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const finish = (): void => done(error);
    this.#step.then(() => this.#handle?.close()).then(finish, finish);
  }

  #do(done: (error?: Error) => void, step: () => Promise<void>): void {
    this.#step = step().then(
      () => done(),
      (error) => {
        this.fault =
          error instanceof SilklineError ? error : storageError(error, `write ${this.#file}`, false);
        done(this.fault as Error);
      },
    );
  }
}

/** Fetches `request` into `file`. `limits` give way to the request's own. */
export async function download(
  context: RunContext,
  request: CrawlRequest,
  kind: MediaKind,
  limits: RequestInit,
  file: string,
): Promise<Download> {
  let receiver: Receiver | undefined;
  const sink = async (head: MediaResponse): Promise<Receiver> => {
    await receiver?.destroy().closing;
    if (receiver?.fault) throw receiver.fault;
    receiver = new Receiver(file, (start) => {
      const extension = extensionOf(ownName(request.url, head, ''));
      const type = realType(start, head.headers['content-type']?.toString(), extension);
      kind.inspect(request, head, type);
      return type;
    });
    return receiver.on('error', () => {});
  };
  try {
    const init = { offsite: true, ...limits, ...request.overrides, acceptStatus: false, sink };
    // The downloader answers a `data:` URL only for a start request.
    const inline = request.url.startsWith('data:');
    const answer = inline ? readLocal(context, request.with(init)) : context.run.fetch(request, init);
    const { url, status, headers, body, partial } = await answer;
    if (partial) throw new SilklineError('DOWNLOAD_FAILED', 'A hook stopped the download before its end.');
    const { 'set-cookie': _private, ...shown } = headers;
    const head = { url, status, headers: shown };
    // A middleware that answers by itself gives the body in memory.
    const whole = receiver && body.length === 0 ? receiver : (await sink(head)).end(body);
    await finished(whole);
    return { file, md5: whole.hash.digest('hex'), type: whole.type as string, head };
  } catch (error) {
    throw receiver?.fault ?? error;
  } finally {
    await receiver?.destroy().closing;
  }
}
