// S3's errors: which are worth a retry, and what to tell the user.
import { codeOf, InputError, messageOf, RunError } from '../errors.js';

const BAD_CREDENTIALS = ['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'InvalidToken', 'InvalidClientTokenId'];
const WRONG_REGION = ['PermanentRedirect', 'AuthorizationHeaderMalformed', 'IllegalLocationConstraintException'];
/** Nothing listens there, or the name is unknown. */
const UNREACHABLE = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH'];
const BROKEN_CONNECTION = ['ECONNRESET', 'EPIPE', 'ETIMEDOUT', 'ERR_STREAM_PREMATURE_CLOSE'];
/** An expired token is among these, since the SDK renews a role's credentials by itself. */
const PASSING = ['TimeoutError', 'AbortError', 'RequestTimeout', 'SlowDown', 'InternalError', 'ExpiredToken'];

/** The SDK sets its clock by such a reply, so the next attempt is signed rightly. */
const WRONG_CLOCK = ['RequestTimeTooSkewed', 'RequestExpired', 'RequestInTheFuture'];

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

export function nameOf(error: unknown): string {
  return error instanceof Error ? error.name : '';
}

export function isUnreachable(error: unknown): boolean {
  return UNREACHABLE.includes(codeOf(error) ?? '');
}

/** Whether the same request may succeed later. 409 is a concurrent conditional write with no verdict yet. */
export function isTransient(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  if ((status >= 500 && status !== 501) || [408, 409, 429].includes(status)) return true;
  if (WRONG_CLOCK.includes(nameOf(error))) return true;
  return PASSING.includes(nameOf(error)) || isUnreachable(error) || BROKEN_CONNECTION.includes(codeOf(error) ?? '');
}

export interface Attempted {
  /** Such as `read s3://models/news/latest`. */
  action: string;
  bucket: string;
  /** Without any user name or password. */
  endpoint: string;
  attempts: number;
}

/** One line with the cure. The server's own text is left out where it could quote a credential. */
export function explainS3Error(error: unknown, { action, bucket, endpoint, attempts }: Attempted): Error {
  if (error instanceof InputError || error instanceof RunError) return error;
  const [name, status, start] = [nameOf(error), statusOf(error), `Cannot ${action}`];
  const wrong = (text: string): Error => new InputError(`${start}: ${text}`);
  if (name === 'NoSuchBucket' || name === 'InvalidBucketName') {
    return wrong(`the bucket "${bucket}" does not exist at ${endpoint}. Create it, or correct the location.`);
  }
  if (name === 'CredentialsProviderError') {
    return wrong('no S3 credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.');
  }
  if (BAD_CREDENTIALS.includes(name) || name === 'ExpiredToken' || status === 401) {
    return wrong(`${endpoint} refused the credentials (${name}). Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`);
  }
  if (WRONG_CLOCK.includes(name))
    return new RunError(`${start}: this machine's clock is too far from that of ${endpoint} (${name}). Set the clock.`);
  if (name.startsWith('KMS.'))
    return wrong(`the encryption key cannot be used (${name}). Check VARISTREAM_S3_KMS_KEY_ID.`);
  if (WRONG_REGION.includes(name) || status === 301) {
    return wrong(`the bucket "${bucket}" is in another region. Set AWS_REGION to the bucket's.`);
  }
  if (status === 403) {
    return wrong(
      `access denied (${name}). Readers need s3:GetObject and s3:ListBucket, and writers also s3:PutObject and s3:DeleteObject. If the bucket demands encryption, set VARISTREAM_S3_ENCRYPTION.`,
    );
  }
  if (isUnreachable(error)) {
    return new RunError(`${start}: cannot reach ${endpoint} (${codeOf(error)}). Check AWS_ENDPOINT_URL_S3.`);
  }
  const isTimeout = name === 'AbortError' || name === 'TimeoutError';
  const text = isTimeout ? 'no answer in time' : messageOf(error).split('\n')[0].slice(0, 200).trim();
  const reason = status === undefined ? text : `HTTP ${status}, ${text}`;
  if (isTransient(error)) return new RunError(`${start}: ${endpoint} failed ${attempts} times (${reason}).`);
  return new RunError(`${start}: ${endpoint} did not answer as S3 does (${reason}). Check AWS_ENDPOINT_URL_S3.`);
}
