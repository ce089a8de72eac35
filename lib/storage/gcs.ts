import { once } from 'node:events';
import { addAbortSignal, PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Bucket, File, PredefinedAcl } from '@google-cloud/storage';
import { SilklineError } from '../base/error.js';
import { loadPeer } from '../base/load.js';
import { isHttp, parseUrl } from '../base/url.js';
import type { Address } from './address.js';
import { streamOf } from './content.js';
import { gcsError, gcsStatusOf } from './gcs-errors.js';
import { partialName } from './partial-files.js';
import type { Content, FileStats, PutOptions, Store } from './store.js';

const GOOGLE_ENDPOINT = 'https://storage.googleapis.com';
const IDLE_TIMEOUT = 60_000;
const ACLS: readonly PredefinedAcl[] = [
  'authenticatedRead',
  'bucketOwnerFullControl',
  'bucketOwnerRead',
  'private',
  'projectPrivate',
  'publicRead',
];

/** One operation on one object. It calls `onProgress` whenever bytes have moved. */
type Operation<T> = (file: File, signal: AbortSignal, onProgress: () => void) => Promise<T>;

/**
 * Yields an object's bytes. It does not use `file.createReadStream`, which ends the process with an unhandled rejection
 * if the connection breaks during an error answer.
 */
async function* download(file: File, signal: AbortSignal): AsyncGenerator<Buffer> {
  const request = file.requestStream({ uri: '', qs: { alt: 'media' } });
  const body = addAbortSignal(signal, new PassThrough()).on('error', () => {});
  request.on('error', (error) => body.destroy(error)).pipe(body);
  const [response] = await once(request, 'response');
  try {
    if (response.statusCode === 200) return yield* body;
    throw Object.assign(new Error(await text(body)), { code: response.statusCode });
  } finally {
    // The client has no other way to close the connection. Other reads that this breaks are repeated.
    if (!body.readableEnded) response.request.agent?.destroy?.();
  }
}

class GcsStore implements Store {
  readonly #bucket: Bucket;
  readonly #address: Address;
  readonly #acl: PredefinedAcl | undefined;
  readonly #idleTimeout: number;
  readonly #running: Set<AbortController> = new Set();
  #closed = false;

  constructor(bucket: Bucket, address: Address, acl: PredefinedAcl | undefined, idleTimeout: number) {
    this.#bucket = bucket;
    this.#address = address;
    this.#acl = acl;
    this.#idleTimeout = idleTimeout;
  }

  locate(path: string): string {
    return this.#address.label + path;
  }

  async check(): Promise<void> {
    const probe = partialName();
    try {
      await this.#upload(probe, Buffer.from('\n'), {});
    } catch (error) {
      throw gcsError(error, `write to ${this.locate('')}`);
    }
    // Ignore a failed delete: credentials that cannot delete are sufficient for new files.
    await this.#run(probe, (file) => file.delete()).catch(() => {});
  }

  async stat(path: string): Promise<FileStats | undefined> {
    try {
      const [{ size, updated, md5Hash }] = await this.#run(path, (file) => file.getMetadata());
      // An object that was composed from others has no MD5.
      const md5 = md5Hash ? Buffer.from(md5Hash, 'base64').toString('hex') : undefined;
      return { size: Number(size ?? 0), modified: Date.parse(updated ?? '') || 0, md5 };
    } catch (error) {
      if (gcsStatusOf(error) === 404) return undefined;
      throw gcsError(error, `look for ${this.locate(path)}`);
    }
  }

  async read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean> {
    try {
      await this.#run(path, async (file, signal, onProgress) => {
        for await (const chunk of download(file, signal)) {
          onProgress();
          onChunk(chunk);
        }
      });
      return true;
    } catch (error) {
      if (gcsStatusOf(error) === 404) return false;
      throw error instanceof SilklineError ? error : gcsError(error, `read ${this.locate(path)}`);
    }
  }

  async put(path: string, content: Content, options: PutOptions = {}): Promise<boolean> {
    try {
      await this.#upload(path, content, options);
      return true;
    } catch (error) {
      if (options.keepExisting && gcsStatusOf(error) === 412) return false;
      throw gcsError(error, `write ${this.locate(path)}`);
    }
  }

  close(): void {
    this.#closed = true;
    for (const controller of this.#running) controller.abort(new Error('The store is closed'));
  }

  /** Even a small file gets a resumable upload, because the client cannot abort the other kind. */
  #upload(path: string, content: Content, { contentType, md5, keepExisting }: PutOptions): Promise<void> {
    return this.#run(path, (file, signal, onProgress) => {
      // The client leaves its request open when the stream is destroyed, and it overrides a plain `signal` option.
      const adapter = (options: object, send: (options: object) => unknown): unknown =>
        send({ ...options, signal });
      file.interceptors.push({ request: (options) => ({ uri: '', ...options, adapter }) });
      const upload = file.createWriteStream({
        contentType,
        // With this, the server refuses damaged bytes before they replace the object.
        metadata: md5 ? { md5Hash: Buffer.from(md5, 'hex').toString('base64') } : {},
        predefinedAcl: this.#acl,
        preconditionOpts: keepExisting ? { ifGenerationMatch: 0 } : undefined,
        // The default, CRC32C, is computed in JavaScript and is much slower.
        validation: 'md5',
      });
      return pipeline(streamOf(content), upload.on('progress', onProgress), { signal });
    });
  }

  /** Ends the operation when the store closes, or when it makes no progress. The client does neither by itself. */
  async #run<T>(path: string, operation: Operation<T>): Promise<T> {
    if (this.#closed) throw new Error('The store is closed');
    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(() => {
      const message = `The server did not respond for ${this.#idleTimeout / 1000} s`;
      controller.abort(Object.assign(new Error(message), { code: 'ETIMEDOUT' }));
    }, this.#idleTimeout);
    const file = this.#bucket.file(this.#address.prefix + path);
    this.#running.add(controller);
    try {
      return await new Promise<T>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        operation(file, signal, () => timer.refresh()).then(resolve, reject);
      });
    } catch (error) {
      controller.abort(error);
      throw error;
    } finally {
      clearTimeout(timer);
      this.#running.delete(controller);
    }
  }
}

/** Accepts the API's spelling, `publicRead`, and that of gsutil, `public-read`. */
function aclOf({ parameters: { acl }, label }: Address): PredefinedAcl | undefined {
  if (acl === undefined) return undefined;
  const found = ACLS.find((name) => name.toLowerCase() === acl.replaceAll('-', '').toLowerCase());
  if (found) return found;
  throw new SilklineError('INVALID_STORE', `The "acl" of ${label} must be one of ${ACLS.join(', ')}.`);
}

function endpointOf({ parameters, label }: Address): URL {
  // Google's clients for other languages accept this variable without a scheme.
  const emulator = process.env.STORAGE_EMULATOR_HOST?.replace(/^(?!\w+:\/\/)(?=.)/, 'http://');
  const url = parseUrl(parameters.endpoint ?? (emulator || GOOGLE_ENDPOINT));
  if (url && isHttp(url.href)) return url;
  throw new SilklineError('INVALID_STORE', `The endpoint of ${label} must be an http:// or https:// URL.`);
}

export async function openGcs(address: Address, idleTimeout: number = IDLE_TIMEOUT): Promise<Store> {
  if (address.user || address.password) {
    const advice = 'Set GOOGLE_APPLICATION_CREDENTIALS to a key file. For an HMAC key, use an s3:// URL.';
    throw new SilklineError('INVALID_STORE', `The URL ${address.label} cannot hold credentials. ${advice}`);
  }
  const [acl, endpoint] = [aclOf(address), endpointOf(address)];
  const { Storage } = await loadPeer(
    '@google-cloud/storage@7',
    'Storing on Google Cloud Storage',
    () => import('@google-cloud/storage'),
  );
  const apiEndpoint = endpoint.origin + endpoint.pathname.replace(/(?:\/storage\/v1)?\/*$/, '');
  const storage = new Storage({
    apiEndpoint,
    // For any other host, the client neither looks for credentials nor sends them.
    useAuthWithCustomEndpoint: endpoint.hostname.endsWith('.googleapis.com'),
    // `RetryingStore` must see each failure, to know that a conditional write may already have happened.
    retryOptions: { autoRetry: false, retryableErrorFn: () => false },
    timeout: idleTimeout,
  });
  // Otherwise STORAGE_EMULATOR_HOST would override `apiEndpoint` for reads, but not for uploads.
  storage.baseUrl = `${apiEndpoint}/storage/v1`;
  return new GcsStore(storage.bucket(address.host), address, acl, idleTimeout);
}
