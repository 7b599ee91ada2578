import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openSource } from '#shared/corpus/source/source';
import { openStore } from '#shared/storage/open';
import { startFaultProxy } from '../../support/fault-proxy.js';
import { startS3 } from '../../support/s3.js';
import { findTool } from '../../support/tools.js';
import { zipOf } from './archives.js';
import { fixture, jsonLines, read, refusal, TEXT, times } from './support.js';

const hasServer = Boolean(await findTool('gofakes3'));
const onS3 = test.runIf(hasServer);
/** Several ranges long. */
const LONG = jsonLines(times(90, (i) => ({ id: `r${i}`, text: `oats${' '.repeat(1e5)}` })));
const IDS = times(90, (i) => `r${i}`);
let s3;
let store;

beforeAll(async () => {
  if (!hasServer) return;
  s3 = await startS3();
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  store = await openStore(s3.location());
  const objects = {
    'long.jsonl': LONG,
    'table/part-0.parquet': readFileSync(fixture('polars.parquet')),
    'table/part-1.arrow': readFileSync(fixture('polars.arrow')),
    'table-old/part-0.zip': zipOf({ 'a.csv': 'id,text\nz,rye' }),
  };
  for (const [key, bytes] of Object.entries(objects)) await store.put(key, Buffer.from(bytes));
});

afterAll(async () => {
  store?.close();
  await s3?.stop();
  vi.unstubAllEnvs();
});

const idsAt = async (key) => (await read(`${store.location}/${key}`)).column('id');

onS3('an object, a prefix and a pattern are read', async () => {
  expect(await idsAt('long.jsonl')).toEqual(IDS);
  expect(String(await idsAt('table'))).toBe('d0,d1,d2,d3,d0,d1,d2,d3');
  expect(String(await idsAt('tab*/part-0.*'))).toBe('d0,d1,d2,d3,z');
  await expect(idsAt('tab')).rejects.toMatchObject(refusal(/tab: there is no such file or folder/));
  await expect(read('s3://absent/a.csv')).rejects.toMatchObject(refusal(/bucket "absent" does not exist/));
});

onS3('broken transfers lose and repeat no row', async () => {
  const faults = ['error', undefined, 'cut-body', 'reset', undefined, 'cut-body', 'slow-down'];
  const proxy = await startFaultProxy(s3.endpoint, () => faults.shift());
  vi.stubEnv('AWS_ENDPOINT_URL_S3', proxy.endpoint);
  onTestFinished(async () => {
    vi.stubEnv('AWS_ENDPOINT_URL_S3', s3.endpoint);
    await proxy.stop();
  });
  expect(await idsAt('long.jsonl')).toEqual(IDS);
  expect(faults).toEqual([]);
});

onS3('an object that is replaced while it is read stops the run', async () => {
  await store.put('changing.jsonl', Buffer.from(LONG.repeat(3)));
  const { chunks } = await openSource([`${store.location}/changing.jsonl`], {
    options: {},
    needs: TEXT,
    purpose: 'train',
  });
  await store.put('changing.jsonl', Buffer.from(LONG.repeat(3).replaceAll('oats', 'corn')));
  const drain = async () => {
    for await (const _ of chunks);
  };
  await expect(drain()).rejects.toMatchObject(refusal(/changed while it was read/));
});
