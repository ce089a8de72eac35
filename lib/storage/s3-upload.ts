import type * as Sdk from '@aws-sdk/client-s3';
import { streamOf } from './content.js';
import type { Content } from './store.js';

const PART: number = 8 * 1024 * 1024;

/**
 * Cuts the content into parts, the last of them shorter than a full one and perhaps empty. They share one buffer,
 * which doubles every thousand parts, since an object may have only ten thousand.
 */
async function* partsOf(content: Content): AsyncGenerator<Buffer> {
  let buffer = Buffer.allocUnsafeSlow(PART);
  let filled = 0;
  let count = 0;
  for await (const piece of streamOf(content)) {
    const chunk: Buffer = typeof piece === 'string' ? Buffer.from(piece) : piece;
    for (let taken = 0; taken < chunk.length; ) {
      const copied = chunk.copy(buffer, filled, taken);
      taken += copied;
      filled += copied;
      if (filled < buffer.length) continue;
      yield buffer;
      filled = 0;
      if (++count % 1000 === 0) buffer = Buffer.allocUnsafeSlow(buffer.length * 2);
    }
  }
  yield buffer.subarray(0, filled);
}

/** Stores an object: with one request if it is small, and otherwise part by part. */
export async function upload(
  client: Sdk.S3,
  { IfNoneMatch, ...object }: Sdk.CreateMultipartUploadRequest & { IfNoneMatch?: string },
  content: Content,
): Promise<void> {
  const { Bucket, Key } = object;
  const Parts: Sdk.CompletedPart[] = [];
  let UploadId: string | undefined;
  try {
    for await (const Body of Buffer.isBuffer(content) && content.length < PART
      ? [content]
      : partsOf(content)) {
      if (Parts.length === 0 && Body.length < PART)
        return void (await client.putObject({ ...object, IfNoneMatch, Body }));
      if (Body.length === 0) break;
      UploadId ??= (await client.createMultipartUpload(object)).UploadId;
      const PartNumber = Parts.length + 1;
      const { ETag } = await client.uploadPart({ Bucket, Key, UploadId, PartNumber, Body });
      Parts.push({ PartNumber, ETag });
    }
    await client.completeMultipartUpload({ Bucket, Key, UploadId, IfNoneMatch, MultipartUpload: { Parts } });
  } catch (error) {
    // The parts of an unfinished upload are billed.
    if (UploadId) await client.abortMultipartUpload({ Bucket, Key, UploadId }).catch(() => {});
    throw error;
  }
}
