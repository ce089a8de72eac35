import type * as Sdk from '@aws-sdk/client-s3';
import { streamOf } from './content.js';
import type { Content } from './store.js';

const PART_SIZE: number = 8 * 1024 * 1024;

/**
 * Splits the content into upload parts. The last part is shorter than a full one, and may be empty.
 *
 * The parts share one buffer, so the caller must finish uploading a part before it asks for the next. The part size
 * doubles every 1,000 parts, because S3 allows only 10,000 parts in an object.
 */
async function* partsOf(content: Content): AsyncGenerator<Buffer> {
  let buffer = Buffer.allocUnsafeSlow(PART_SIZE);
  let filled = 0;
  let count = 0;
  for await (const piece of streamOf(content)) {
    const chunk: Buffer = typeof piece === 'string' ? Buffer.from(piece) : piece;
    for (let offset = 0; offset < chunk.length; ) {
      const copied = chunk.copy(buffer, filled, offset);
      offset += copied;
      filled += copied;
      if (filled < buffer.length) continue;
      yield buffer;
      filled = 0;
      if (++count % 1000 === 0) buffer = Buffer.allocUnsafeSlow(buffer.length * 2);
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
  const Parts: Sdk.CompletedPart[] = [];
  let UploadId: string | undefined;
  try {
    for await (const Body of Buffer.isBuffer(content) && content.length < PART_SIZE
      ? [content]
      : partsOf(content)) {
      if (Parts.length === 0 && Body.length < PART_SIZE)
        return void (await client.putObject({ ...object, IfNoneMatch, Body }));
      if (Body.length === 0) break;
      UploadId ??= (await client.createMultipartUpload(object)).UploadId;
      const PartNumber = Parts.length + 1;
      const { ETag } = await client.uploadPart({ Bucket, Key, UploadId, PartNumber, Body });
      Parts.push({ PartNumber, ETag });
    }
    await client.completeMultipartUpload({ Bucket, Key, UploadId, IfNoneMatch, MultipartUpload: { Parts } });
  } catch (error) {
    // S3 bills for the parts of an unfinished upload until the upload is aborted.
    if (UploadId) await client.abortMultipartUpload({ Bucket, Key, UploadId }).catch(() => {});
    throw error;
  }
}
