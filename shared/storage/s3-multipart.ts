// Multipart upload of large objects.
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { inParallel } from './in-parallel.js';
import type { S3Connection } from './s3-connection.js';
import { statusOf } from './s3-errors.js';

/** Above S3's least part of 5 MiB, and small enough that sending one again is cheap. */
export const UPLOAD_PART_BYTES = 8 * 2 ** 20;
const ABORT_TIMEOUT_MS = 2000;

/** Each part has its own deadline and retries, which the SDK's `Upload` cannot give. */
export async function uploadInParts(
  connection: S3Connection,
  object: { Bucket: string; Key: string },
  bytes: Uint8Array,
): Promise<void> {
  const { client } = connection;
  const action = `write s3://${object.Bucket}/${object.Key}`;
  const { UploadId } = await connection.run(action, ({ abortSignal }) =>
    client.send(new CreateMultipartUploadCommand({ ...object, ...connection.encryption }), { abortSignal }),
  );
  const upload = { ...object, UploadId };
  const Parts = Array.from({ length: Math.ceil(bytes.length / UPLOAD_PART_BYTES) }, (_, index) => ({
    PartNumber: index + 1,
    ETag: undefined as string | undefined,
  }));
  try {
    await inParallel(
      Parts.map((part, index) => async () => {
        const Body = bytes.subarray(index * UPLOAD_PART_BYTES, (index + 1) * UPLOAD_PART_BYTES);
        const reply = await connection.run(action, ({ abortSignal, allow }) => {
          allow(Body.length);
          return client.send(new UploadPartCommand({ ...upload, PartNumber: part.PartNumber, Body }), { abortSignal });
        });
        part.ETag = reply.ETag;
      }),
    );
    let attempts = 0;
    await connection.run(action, async ({ abortSignal, allow }) => {
      attempts++;
      allow(UPLOAD_PART_BYTES);
      try {
        await client.send(new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }), {
          abortSignal,
        });
      } catch (error) {
        // An earlier attempt whose reply was lost has used the upload up.
        if (attempts === 1 || statusOf(error) !== 404) throw error;
        const head = await client.send(new HeadObjectCommand(object), { abortSignal });
        if (head.ContentLength !== bytes.length) throw error;
      }
    });
  } catch (error) {
    // If this fails too, the bucket's lifecycle rule has to clear the parts.
    const abortSignal = AbortSignal.timeout(ABORT_TIMEOUT_MS);
    await client.send(new AbortMultipartUploadCommand(upload), { abortSignal }).catch(() => undefined);
    throw error;
  }
}
