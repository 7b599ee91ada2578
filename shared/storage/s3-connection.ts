// The connection to an S3 server.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type PutObjectRequest, S3Client } from '@aws-sdk/client-s3';
import { InputError } from '../errors.js';
import { awsRegion, prepareAwsSdk } from './aws.js';
import { explainS3Error, isTransient, isUnreachable } from './s3-errors.js';

export interface S3Settings {
  /** Default: AWS_ENDPOINT_URL_S3, then AWS_ENDPOINT_URL, then AWS itself. */
  endpoint?: string;
  /** For one attempt at a small request. Default: VARISTREAM_S3_TIMEOUT_SECONDS, or 10 s. */
  timeoutMs?: number;
  /** The first pause between attempts, which then doubles. */
  backoffMs?: number;
}

const DEFAULT_TIMEOUT_SECONDS = 10;
/** With the pauses below, a request outlasts an outage of 10 to 20 seconds. */
const MAX_ATTEMPTS = 10;
const MAX_BACKOFF_MS = 5000;
/** An endpoint that has never answered is more likely mistyped than down. */
const MAX_ATTEMPTS_UNHEARD = 4;
/** A transfer gets the time it would take at 1 MB/s, beside the timeout. */
const SLOWEST_BYTES_PER_MS = 1000;

/** The deadline of one attempt. */
export interface Deadline {
  abortSignal: AbortSignal;
  /** Starts the clock again, with time to move this many bytes. */
  allow(bytes: number): void;
}

/** A client with our own deadlines and retries: the SDK's miss a stalled body, and hide a lost reply. */
export class S3Connection {
  readonly client: S3Client;
  /** For requests that create an object. */
  readonly encryption = encryptionOf(process.env);
  private readonly endpoint: string;
  private readonly timeoutMs: number;
  private readonly backoffMs: number;
  private readonly closing = new AbortController();
  private hasAnswered = false;

  constructor(
    private readonly bucket: string,
    settings: S3Settings,
  ) {
    const { env } = process;
    const endpoint = settings.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined);
    this.endpoint = endpoint === undefined ? 'AWS S3' : originOf(endpoint);
    this.timeoutMs = settings.timeoutMs ?? timeoutSeconds() * 1000;
    this.backoffMs = settings.backoffMs ?? 100;
    setMaxListeners(0, this.closing.signal);
    prepareAwsSdk();
    let region: Promise<string> | undefined;
    this.client = new S3Client({
      maxAttempts: 1,
      followRegionRedirects: true,
      // Asking leave to send costs a round trip, and the SDK opens a new connection for it.
      expectContinueHeader: false,
      region: () => {
        region ??= awsRegion();
        return region;
      },
      // Some compatible stores reject the SDK's checksum headers, and a checkpoint carries its own.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      ...(endpoint === undefined ? {} : { endpoint, forcePathStyle: true }),
    });
  }

  /** Runs `attempt` until it succeeds, fails for good or has used its attempts. `action` starts the error message. */
  async run<Result>(action: string, attempt: (deadline: Deadline) => Promise<Result>): Promise<Result> {
    for (let attempts = 1; ; attempts++) {
      try {
        const result = await this.withDeadline(attempt);
        this.hasAnswered = true;
        return result;
      } catch (error) {
        const isSilent = isUnreachable(error) || (error as Error).name === 'AbortError';
        const limit = isSilent && !this.hasAnswered ? MAX_ATTEMPTS_UNHEARD : MAX_ATTEMPTS;
        if (!isTransient(error) || attempts >= limit || !(await this.pause(attempts))) {
          throw explainS3Error(error, { action, attempts, bucket: this.bucket, endpoint: this.endpoint });
        }
      }
    }
  }

  /** Ends the requests in flight and their retries. */
  close(): void {
    this.closing.abort();
    this.client.destroy();
  }

  private async withDeadline<Result>(attempt: (deadline: Deadline) => Promise<Result>): Promise<Result> {
    this.closing.signal.throwIfAborted();
    const controller = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const allow = (bytes: number): void => {
      clearTimeout(timer);
      timer = setTimeout(() => controller.abort(), this.timeoutMs + bytes / SLOWEST_BYTES_PER_MS);
    };
    allow(0);
    try {
      return await attempt({ abortSignal: controller.signal, allow });
    } catch (error) {
      throw controller.signal.aborted ? controller.signal.reason : error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** False if the store was closed meanwhile. */
  private pause(attempts: number): Promise<boolean> {
    const ms = Math.min(this.backoffMs * 2 ** (attempts - 1), MAX_BACKOFF_MS) * (0.5 + Math.random() / 2);
    return sleep(ms, true, { signal: this.closing.signal }).catch(() => false);
  }
}

function originOf(endpoint: string): string {
  if (/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)) return new URL(endpoint).origin;
  throw new InputError('AWS_ENDPOINT_URL_S3 must be a URL such as http://localhost:9000.');
}

/** A bucket's policy may refuse a write that does not name its encryption. */
function encryptionOf(env: NodeJS.ProcessEnv): Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId'> {
  const SSEKMSKeyId = env.VARISTREAM_S3_KMS_KEY_ID || undefined;
  const kind = env.VARISTREAM_S3_ENCRYPTION || (SSEKMSKeyId && 'aws:kms');
  if (kind === undefined) return {};
  if (kind === 'aws:kms' || kind === 'aws:kms:dsse' || (kind === 'AES256' && !SSEKMSKeyId))
    return { ServerSideEncryption: kind, SSEKMSKeyId };
  throw new InputError(
    'VARISTREAM_S3_ENCRYPTION must be aws:kms, aws:kms:dsse or, with no VARISTREAM_S3_KMS_KEY_ID, AES256.',
  );
}

function timeoutSeconds(): number {
  const seconds = Number(process.env.VARISTREAM_S3_TIMEOUT_SECONDS || DEFAULT_TIMEOUT_SECONDS);
  if (seconds > 0 && seconds <= 3600) return seconds;
  throw new InputError('VARISTREAM_S3_TIMEOUT_SECONDS must be a number above 0 and up to 3600.');
}
