import type { Readable } from 'node:stream';
import type * as Sdk from '@aws-sdk/client-s3';
import { SilklineError } from '../base/error.js';
import { loadPeer } from '../base/load.js';
import { isHttp, parseUrl } from '../base/url.js';
import type { Address } from './address.js';
import { isRepeatable } from './content.js';
import { partialName } from './partial-files.js';
import { s3Error, s3TroubleOf, statusOf } from './s3-errors.js';
import { checkedBody, upload } from './s3-upload.js';
import type { Content, FileStats, PutOptions, Store } from './store.js';

class S3Store implements Store {
  readonly #client: Sdk.S3;
  readonly #address: Address;
  /** Whether the server accepts `If-None-Match` on a write. Some S3-compatible servers do not. */
  #supportsConditionalWrites = true;
  #closed = false;

  constructor(client: Sdk.S3, address: Address) {
    this.#client = client;
    this.#address = address;
    // Reject requests after `close`. Otherwise a retry would repeat the transfers that `close` aborted.
    client.middlewareStack.add(
      (next) => (request) =>
        this.#closed ? Promise.reject(new Error('The store is closed')) : next(request),
      { step: 'deserialize' },
    );
  }

  locate(path: string): string {
    return this.#address.label + path;
  }

  async check(): Promise<void> {
    const probe = this.#object(partialName());
    try {
      await this.#client.putObject({ ...probe, ACL: this.#acl, ...checkedBody(Buffer.from('\n')) });
    } catch (error) {
      throw s3Error(error, `write to ${this.locate('')}`);
    }
    // Ignore a failed delete: credentials that can only write are sufficient.
    await this.#client.deleteObject(probe).catch(() => {});
  }

  async stat(path: string): Promise<FileStats | undefined> {
    try {
      const head = await this.#client.headObject(this.#object(path));
      // The ETag is the MD5, unless the object was uploaded in parts or is encrypted with a KMS key.
      const tag = head.SSEKMSKeyId ? undefined : /^"?([0-9a-f]{32})"?$/.exec(head.ETag ?? '')?.[1];
      return {
        size: head.ContentLength ?? 0,
        modified: Number(head.LastModified ?? 0),
        md5: head.Metadata?.md5 ?? tag,
      };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw s3Error(error, `look for ${this.locate(path)}`);
    }
  }

  async read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean> {
    try {
      const { Body } = await this.#client.getObject(this.#object(path));
      for await (const chunk of Body as Readable) onChunk(chunk);
      return true;
    } catch (error) {
      if (statusOf(error) === 404) return false;
      throw error instanceof SilklineError ? error : s3Error(error, `read ${this.locate(path)}`);
    }
  }

  async put(path: string, content: Content, options: PutOptions = {}): Promise<boolean> {
    const { contentType, md5, keepExisting } = options;
    // Check first, because some S3-compatible servers silently ignore `If-None-Match`.
    if (keepExisting && (await this.stat(path))) return false;
    const IfNoneMatch = keepExisting && this.#supportsConditionalWrites ? '*' : undefined;
    const details = { ContentType: contentType, ACL: this.#acl, Metadata: md5 ? { md5 } : undefined };
    try {
      await upload(this.#client, { ...this.#object(path), ...details, IfNoneMatch }, content);
      return true;
    } catch (error) {
      const status = IfNoneMatch && statusOf(error);
      if (status === 412) return false;
      if ((status !== 400 && status !== 501) || s3TroubleOf(error) || !isRepeatable(content)) {
        throw s3Error(error, `write ${this.locate(path)}`);
      }
      // The server rejected `If-None-Match` (400 or 501). Repeat the upload without it, and do not send it again.
      this.#supportsConditionalWrites = false;
      return this.put(path, content, options);
    }
  }

  close(): void {
    this.#closed = true;
    this.#client.destroy();
  }

  get #acl(): Sdk.ObjectCannedACL | undefined {
    return this.#address.parameters.acl as Sdk.ObjectCannedACL | undefined;
  }

  #object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#address.host, Key: this.#address.prefix + path };
  }
}

export async function openS3(address: Address): Promise<Store> {
  const { user, password, parameters, label } = address;
  const { env } = process;
  const endpoint = parameters.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined);
  if (endpoint !== undefined && !isHttp(parseUrl(endpoint)?.href ?? '')) {
    throw new SilklineError('INVALID_STORE', `The endpoint of ${label} must be an http:// or https:// URL.`);
  }
  const { S3 } = await loadPeer('@aws-sdk/client-s3', 'Storing on S3', () => import('@aws-sdk/client-s3'));
  const client = new S3({
    endpoint,
    region: parameters.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1'),
    followRegionRedirects: true,
    // `RetryingStore` must see each failure, to know that a conditional write may already have happened.
    maxAttempts: 1,
    forcePathStyle: parameters.pathStyle ? parameters.pathStyle !== 'false' : endpoint !== undefined,
    credentials: user ? { accessKeyId: user, secretAccessKey: password } : undefined,
    // Some S3-compatible servers, including Google Cloud Storage, reject the checksums that the SDK adds by default.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 30_000, socketTimeout: 60_000 },
  });
  return new S3Store(client, address);
}
