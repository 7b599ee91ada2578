// What stores that check signatures and policies ask of a client.
import { writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { awsRegion } from '#shared/storage/aws';
import { S3Store } from '#shared/storage/s3';
import { scratchPaths } from '../../support/cli.js';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { startS3 } from '../../support/s3.js';
import { findTool } from '../../support/tools.js';

const scratch = scratchPaths();
const bytes = Buffer.from('bytes');
afterEach(() => void vi.unstubAllEnvs().useRealTimers());

test("with no variable, the region is the default profile's", async () => {
  const config = scratch();
  writeFileSync(config, '[default]\nregion = eu-north-1\n');
  for (const name of ['AWS_REGION', 'AWS_DEFAULT_REGION', 'AWS_PROFILE']) vi.stubEnv(name, '');
  vi.stubEnv('AWS_CONFIG_FILE', config).stubEnv('AWS_SHARED_CREDENTIALS_FILE', scratch());
  expect(await awsRegion()).toBe('eu-north-1');
});

describe.skipIf(!(await findTool('minio')))('on MinIO', () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3({ kind: 'minio' });
  });
  afterAll(() => s3?.stop());
  const newStore = (endpoint = s3.endpoint) => new S3Store(s3.location(), { endpoint, backoffMs: 1 });

  test('a clock that is an hour off is corrected', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 3_600_000 });
    const store = newStore();
    await store.put('a', bytes);
    expect(await store.list('')).toHaveLength(1);
  });

  test('a writer that was probed cannot bring a deleted key back', async () => {
    const store = newStore();
    await store.checkWritable();
    const version = await store.putIf('lease', bytes, undefined);
    await store.remove(['lease']);
    expect([await store.putIf('lease', Buffer.from('again'), version), await store.list('')]).toEqual([undefined, []]);
  });

  test('every request that creates an object names the encryption key', async () => {
    vi.stubEnv('VARISTREAM_S3_KMS_KEY_ID', 'alias/models');
    const seen = [];
    const proxy = await startFaultProxy(s3.endpoint, ({ headers }) => {
      seen.push([headers['x-amz-server-side-encryption'], headers['x-amz-server-side-encryption-aws-kms-key-id']]);
      return { status: 400, code: 'KMS.NotFoundException' };
    });
    const store = newStore(proxy.endpoint);
    for (const write of [
      () => store.put('a', bytes),
      () => store.putIf('a', bytes),
      () => store.put('a', Buffer.alloc(17 << 20)),
    ])
      await expect(write()).rejects.toThrow(/Check VARISTREAM_S3_KMS_KEY_ID/);
    await proxy.stop();
    expect(seen).toEqual(new Array(3).fill(['aws:kms', 'alias/models']));
  });
});
