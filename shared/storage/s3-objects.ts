// Objects of a bucket as input: listed by prefix, and read by range.
import { addAbortSignal, type Readable } from 'node:stream';
import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { InputError, RunError } from '../errors.js';
import { S3Connection } from './s3-connection.js';
import { statusOf } from './s3-errors.js';

export interface S3Object {
  key: string;
  size: number;
  tag: string | undefined;
}

export class S3Objects {
  private readonly connection: S3Connection;

  constructor(private readonly bucket: string) {
    if (!/^[\w.-]+$/.test(bucket)) {
      // Not quoted: a malformed location may hold a password.
      throw new InputError('An S3 input looks like s3://bucket/key. The server goes in AWS_ENDPOINT_URL_S3.');
    }
    this.connection = new S3Connection(bucket, {});
  }

  urlOf(key: string): string {
    return `s3://${this.bucket}/${key}`;
  }

  /** Undefined where there is none, or where the server will not say: a listing then gives the reason. */
  find(key: string): Promise<S3Object | undefined> {
    return this.connection.run(`read ${this.urlOf(key)}`, async ({ abortSignal }) => {
      try {
        const head = new HeadObjectCommand({ Bucket: this.bucket, Key: key });
        const { ContentLength = 0, ETag } = await this.connection.client.send(head, { abortSignal });
        return { key, size: ContentLength, tag: ETag };
      } catch (error) {
        if ([400, 403, 404].includes(statusOf(error) ?? 0)) return undefined;
        throw error;
      }
    });
  }

  async list(prefix: string): Promise<S3Object[]> {
    const found: S3Object[] = [];
    let ContinuationToken: string | undefined;
    do {
      const input = { Bucket: this.bucket, Prefix: prefix, ContinuationToken };
      const page = await this.connection.run(`list ${this.urlOf(prefix)}`, ({ abortSignal }) =>
        this.connection.client.send(new ListObjectsV2Command(input), { abortSignal }),
      );
      for (const { Key = '', Size = 0, ETag } of page.Contents ?? []) {
        // Consoles and Hadoop make empty objects that stand for folders.
        if (!/\/$|_\$folder\$$/.test(Key)) found.push({ key: Key, size: Size, tag: ETag });
      }
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
    return found;
  }

  /** Bytes `start` up to `end` of the object as it was listed. A broken transfer is asked for again. */
  read({ key, tag }: S3Object, start: number, end: number): Promise<Buffer> {
    const url = this.urlOf(key);
    const changed = (): Error => new InputError(`${url} changed while it was read. Run again once it is written.`);
    const input = { Bucket: this.bucket, Key: key, Range: `bytes=${start}-${end - 1}` };
    return this.connection.run(`read ${url}`, async ({ abortSignal, allow }) => {
      const reply = await this.connection.client.send(new GetObjectCommand(input), { abortSignal }).catch((error) => {
        throw statusOf(error) === 404 || statusOf(error) === 416 ? changed() : error;
      });
      const body = addAbortSignal(abortSignal, reply.Body as Readable);
      try {
        if (tag && reply.ETag && unquoted(reply.ETag) !== unquoted(tag)) throw changed();
        if (reply.ContentLength !== undefined && reply.ContentLength !== end - start)
          throw new RunError(`Cannot read ${url}: the server does not answer requests for a range of bytes.`);
        const bytes = Buffer.allocUnsafeSlow(end - start);
        let filled = 0;
        for await (const block of body) {
          filled += (block as Buffer).copy(bytes, filled);
          allow(0);
        }
        if (filled < bytes.length) throw Object.assign(new Error('the reply was cut short'), { code: 'ECONNRESET' });
        return bytes;
      } finally {
        body.destroy();
      }
    });
  }
}

const unquoted = (tag: string): string => tag.replaceAll('"', '');
