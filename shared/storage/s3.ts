// A store on S3.
import { createHash, randomUUID } from 'node:crypto';
import { addAbortSignal, type Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { DeleteObjectsCommand, GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { InputError, RunError } from '../errors.js';
import { byKey, checkKey } from './keys.js';
import { S3Connection, type S3Settings } from './s3-connection.js';
import { nameOf, statusOf } from './s3-errors.js';
import { UPLOAD_PART_BYTES, uploadInParts } from './s3-multipart.js';
import type { Listed, Store, StoredObject } from './store.js';

const MAX_KEYS_A_DELETE = 1000;
/** A single request is quicker up to here. */
const MULTIPART_ABOVE_BYTES = 2 * UPLOAD_PART_BYTES;

const PROGRESS_EVERY_MS = 5;

export class S3Store implements Store {
  private readonly bucket: string;
  /** Empty, or ending in a slash. */
  private readonly prefix: string;
  private readonly connection: S3Connection;
  private isProbed = false;
  /** The store lets If-Match create a key, as MinIO does. A writer could then undo a reset, so it looks first. */
  private revivesDeleted = false;

  constructor(
    readonly location: string,
    settings: S3Settings = {},
  ) {
    const [bucket, ...folders] = location.slice('s3://'.length).split('/');
    if (!/^[\w.-]+$/.test(bucket)) {
      // Not quoted: a malformed location may hold a password.
      throw new InputError('An S3 location looks like s3://bucket/prefix. The server goes in AWS_ENDPOINT_URL_S3.');
    }
    this.bucket = bucket;
    this.prefix = folders.map((folder) => folder && `${checkKey(folder)}/`).join('');
    this.connection = new S3Connection(bucket, settings);
  }

  async get(
    key: string,
    allocate: (bytes: number) => Uint8Array = Buffer.allocUnsafeSlow,
  ): Promise<StoredObject | undefined> {
    const object = this.objectOf(key);
    return this.connection.run(`read ${this.urlOf(key)}`, async ({ abortSignal, allow }) => {
      try {
        const reply = await this.connection.client.send(new GetObjectCommand(object), { abortSignal });
        const body = addAbortSignal(abortSignal, reply.Body as Readable);
        const bytes = await readBody(body, reply.ContentLength, allocate, () => allow(0));
        return { bytes, version: tagOf(reply) };
      } catch (error) {
        if (nameOf(error) === 'NoSuchKey') return undefined;
        throw error;
      }
    });
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const object = this.objectOf(key);
    if (bytes.length > MULTIPART_ABOVE_BYTES) return uploadInParts(this.connection, object, bytes);
    await this.connection.run(`write ${this.urlOf(key)}`, async ({ abortSignal, allow }) => {
      allow(bytes.length);
      const input = { ...object, ...this.connection.encryption, Body: bytes };
      tagOf(await this.connection.client.send(new PutObjectCommand(input), { abortSignal }));
    });
  }

  /** Always one request: some stores ignore conditions on a multipart upload. */
  async putIf(key: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined> {
    if (version !== undefined && this.revivesDeleted && !(await this.get(key))) return undefined;
    const condition = version === undefined ? { IfNoneMatch: '*' } : { IfMatch: version };
    const input = { ...this.objectOf(key), ...this.connection.encryption, ...condition, Body: bytes };
    const written = await this.connection.run(`write ${this.urlOf(key)}`, async ({ abortSignal, allow }) => {
      allow(bytes.length);
      try {
        return tagOf(await this.connection.client.send(new PutObjectCommand(input), { abortSignal }));
      } catch (error) {
        if (statusOf(error) === 412 || nameOf(error) === 'NoSuchKey') return undefined;
        throw statusOf(error) === 501 ? this.unconditional('does not implement') : error;
      }
    });
    if (written !== undefined) return written;
    // An earlier attempt, or an earlier call, may have won and lost its reply. The bytes say who wrote them.
    const stored = await this.get(key);
    return stored && Buffer.compare(stored.bytes, bytes) === 0 ? stored.version : undefined;
  }

  async list(prefix: string): Promise<Listed[]> {
    const found: Listed[] = [];
    let ContinuationToken: string | undefined;
    do {
      const input = { Bucket: this.bucket, Prefix: this.prefix + prefix, ContinuationToken };
      const page = await this.connection.run(`list ${this.urlOf(prefix)}`, ({ abortSignal }) =>
        this.connection.client.send(new ListObjectsV2Command(input), { abortSignal }),
      );
      for (const { Key = '', Size = 0, LastModified } of page.Contents ?? []) {
        // Consoles make empty objects that stand for folders.
        if (Key.endsWith('/')) continue;
        found.push({ key: Key.slice(this.prefix.length), bytes: Size, modifiedMs: LastModified?.getTime() ?? 0 });
      }
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
    return found.sort(byKey);
  }

  async remove(keys: string[]): Promise<void> {
    for (let start = 0; start < keys.length; start += MAX_KEYS_A_DELETE) {
      const Objects = keys.slice(start, start + MAX_KEYS_A_DELETE).map((key) => ({ Key: this.objectOf(key).Key }));
      const input = { Bucket: this.bucket, Delete: { Objects, Quiet: true } };
      await this.connection.run(`remove objects from ${this.location}`, async ({ abortSignal }) => {
        const { Errors = [] } = await this.connection.client.send(withMd5(new DeleteObjectsCommand(input)), {
          abortSignal,
        });
        // The reply is 200 even when single keys fail.
        const code = Errors.find(({ Code }) => Code !== 'NoSuchKey')?.Code;
        if (code === undefined) return;
        const $metadata = { httpStatusCode: code === 'AccessDenied' ? 403 : 500 };
        throw Object.assign(new Error(code), { name: code, $metadata });
      });
    }
  }

  async checkWritable(): Promise<void> {
    if (this.isProbed) return;
    const key = `probes/${randomUUID()}`;
    const write = (version: string | undefined): Promise<string | undefined> =>
      this.putIf(key, Buffer.from(randomUUID()), version);
    const first = await write(undefined);
    const second = (await write(undefined)) === undefined ? await write(first) : undefined;
    const isHonoured = first !== undefined && second !== undefined && (await write(first)) === undefined;
    await this.remove([key]);
    if (!isHonoured) throw this.unconditional('ignores');
    this.revivesDeleted = (await write(second)) !== undefined;
    if (this.revivesDeleted) await this.remove([key]);
    this.isProbed = true;
  }

  close(): void {
    this.connection.close();
  }

  private objectOf(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + checkKey(key) };
  }

  private urlOf(key: string): string {
    return `s3://${this.bucket}/${this.prefix}${key}`;
  }

  private unconditional(fault: string): Error {
    return new RunError(
      `The store at ${this.location} ${fault} conditional writes (If-Match and If-None-Match), so two writers could overwrite each other. Upgrade it, or use another store or a directory.`,
    );
  }
}

/** Stores from before 2025 demand Content-MD5 here, and the SDK now sends a CRC in its place. */
function withMd5(command: DeleteObjectsCommand): DeleteObjectsCommand {
  command.middlewareStack.add(
    (next) => (args) => {
      const { headers, body } = args.request as { headers: Record<string, string>; body: string };
      for (const name of Object.keys(headers)) if (/^x-amz-(sdk-)?checksum-/.test(name)) delete headers[name];
      headers['content-md5'] = createHash('md5').update(body).digest('base64');
      return next(args);
    },
    { step: 'build', priority: 'low' },
  );
  return command;
}

/** A web server that is not S3 may well answer 200. */
function tagOf({ ETag }: { ETag?: string }): string {
  if (!ETag) throw new Error('its reply has no ETag');
  return ETag;
}

/** Into one buffer, so that Arrow can view it in place. */
async function readBody(
  body: Readable,
  length: number | undefined,
  allocate: (bytes: number) => Uint8Array,
  onProgress: () => void,
): Promise<Uint8Array> {
  const whole = length === undefined ? undefined : allocate(length);
  const chunks: Buffer[] = [];
  let filled = 0;
  // There is a chunk for every 64 kB or less, so neither an iterator's promise nor a new timer is spent on each.
  let reportedMs = performance.now();
  body.on('data', (chunk: Buffer) => {
    if (whole) whole.set(chunk, filled);
    else chunks.push(chunk);
    filled += chunk.length;
    if (performance.now() - reportedMs < PROGRESS_EVERY_MS) return;
    reportedMs = performance.now();
    onProgress();
  });
  await finished(body);
  if (whole && filled < whole.length) throw Object.assign(new Error('the reply was cut short'), { code: 'ECONNRESET' });
  return whole ?? Buffer.concat(chunks);
}
