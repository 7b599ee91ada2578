// Real S3 servers on loopback. Plain JavaScript, for scripts too.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, isListening, requireTool, startProgram } from './tools.js';

const ARGUMENTS = {
  gofakes3: (port) => ['-backend', 'memory', '-quiet', '-host', `127.0.0.1:${port}`],
  minio: (port, folder) => ['server', join(folder, 'data'), '--address', `127.0.0.1:${port}`, '--certs-dir', folder],
  moto: (port) => ['-H', '127.0.0.1', '-p', port],
};

/** Only MinIO checks signatures. This release of it is one that demands Content-MD5. */
const MINIO = { MINIO_ROOT_USER: 'test', MINIO_ROOT_PASSWORD: 'test-only', MINIO_UPDATE: 'off', MINIO_BROWSER: 'off' };

export const S3_KINDS = Object.keys(ARGUMENTS);

/** What a process needs to use a test server, and nothing else. */
export function s3Environment(endpoint) {
  return {
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test-only',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}

/**
 * Starts a server with one empty bucket. With VARISTREAM_TEST_S3_ENDPOINT set, that server is used instead; it must
 * accept the credentials above.
 */
export async function startS3({ kind = 'gofakes3', bucket = 'models', port = undefined } = {}) {
  let endpoint = process.env.VARISTREAM_TEST_S3_ENDPOINT;
  let server;
  const folder = mkdtempSync(join(tmpdir(), 'varistream-s3-'));
  if (!endpoint) {
    const path = await requireTool(kind);
    const chosen = port ?? (await freePort());
    server = startProgram(path, ARGUMENTS[kind](chosen, folder), { env: { ...process.env, ...MINIO } });
    await server.until('it listened', () => isListening(chosen));
    endpoint = `http://127.0.0.1:${chosen}`;
    if (kind === 'minio')
      await server.until('it was ready', async () => (await fetch(`${endpoint}/minio/health/cluster`)).ok);
  }
  await createBucket(endpoint, bucket);
  const run = Date.now().toString(36);
  let count = 0;
  return {
    endpoint,
    bucket,
    env: s3Environment(endpoint),
    /** A location that nothing has used. */
    location: (name = 'job') => `s3://${bucket}/${name}-${run}-${count++}`,
    async stop() {
      await server?.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function createBucket(endpoint, Bucket) {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { S3Client, CreateBucketCommand } = await import('@aws-sdk/client-s3');
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_REGION: region,
  } = s3Environment();
  const client = new S3Client({
    endpoint,
    region,
    forcePathStyle: true,
    credentials: { accessKeyId, secretAccessKey },
  });
  try {
    await client.send(new CreateBucketCommand({ Bucket }));
  } catch (error) {
    if (!error.name.startsWith('BucketAlready')) throw error;
  } finally {
    client.destroy();
  }
}
