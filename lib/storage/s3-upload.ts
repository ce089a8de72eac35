import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import type * as Sdk from '@aws-sdk/client-s3';
import { streamOf } from './content.js';
import { tryThreeTimes } from './outage.js';
import { s3TroubleOf } from './s3-errors.js';
import type { Content } from './store.js';

const MIN_PART_SIZE: number = 8 * 1024 * 1024;
/** S3 allows no more parts in an object. */
const MAX_PARTS = 10_000;

/** All parts but the last have this size, because Cloudflare R2 refuses parts of different sizes. */
export function partSizeFor(size: number): number {
  return Math.max(MIN_PART_SIZE, Math.ceil(size / MAX_PARTS));
}

/**
 * A request's body with its `Content-MD5`. A bucket with Object Lock refuses a write without a checksum, and this is the
 * one checksum that every compatible server knows.
 */
export function checkedBody(Body: Buffer): { Body: Buffer; ContentMD5: string } {
  return { Body, ContentMD5: createHash('md5').update(Body).digest('base64') };
}

/**
 * Splits the content into upload parts. The last part is shorter than a full one, and may be empty. The parts share one
 * buffer, so the caller must finish uploading a part before it asks for the next.
 */
async function* partsOf(content: Content, partSize: number): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(partSize);
  let filled = 0;
  for await (const piece of streamOf(content)) {
    const chunk: Buffer = typeof piece === 'string' ? Buffer.from(piece) : piece;
    for (let offset = 0; offset < chunk.length; ) {
      const copied = chunk.copy(buffer, filled, offset);
      offset += copied;
      filled += copied;
      if (filled < buffer.length) continue;
      yield buffer;
      filled = 0;
    }
  }
  yield buffer.subarray(0, filled);
}

/** Uploads an object: with one request if it is smaller than a part, and otherwise as a multipart upload. */
export async function upload(
  client: Sdk.S3,
  { IfNoneMatch, ...object }: Sdk.CreateMultipartUploadRequest & { IfNoneMatch?: string },
  content: Content,
): Promise<void> {
  const { Bucket, Key } = object;
  const partSize = partSizeFor('file' in content ? (await stat(content.file)).size : 0);
  const Parts: Sdk.CompletedPart[] = [];
  let UploadId: string | undefined;
  try {
    for await (const bytes of Buffer.isBuffer(content) && content.length < partSize
      ? [content]
      : partsOf(content, partSize)) {
      if (Parts.length === 0 && bytes.length < partSize)
        return void (await client.putObject({ ...object, IfNoneMatch, ...checkedBody(bytes) }));
      if (bytes.length === 0) break;
      UploadId ??= (await client.createMultipartUpload(object)).UploadId;
      const part = { Bucket, Key, UploadId, PartNumber: Parts.length + 1, ...checkedBody(bytes) };
      // A part has tries of its own, so that one broken request does not start a large upload again.
      const { ETag } = await tryThreeTimes(() => client.uploadPart(part), s3TroubleOf);
      Parts.push({ PartNumber: part.PartNumber, ETag });
    }
    await client.completeMultipartUpload({ Bucket, Key, UploadId, IfNoneMatch, MultipartUpload: { Parts } });
  } catch (error) {
    // S3 bills for the parts of an unfinished upload until the upload is aborted.
    if (UploadId) await client.abortMultipartUpload({ Bucket, Key, UploadId }).catch(() => {});
    throw error;
  }
}
