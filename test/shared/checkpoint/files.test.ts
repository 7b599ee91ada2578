import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { describeDifference } from '#shared/checkpoint/identity';
import { keptVersions, readCheckpoint, readManifest } from '#shared/checkpoint/read';
import { decodeStrings, decodeTensor, encodeStrings, encodeTensor } from '#shared/checkpoint/tensor-file';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { InputError } from '#shared/errors';
import { DirectoryStore } from '#shared/storage/directory';
import { scratchPaths } from '../../support/cli.js';
import { startProgram } from '../../support/tools.js';
import { sampleCheckpoint } from './sample.js';

const scratch = scratchPaths();

async function saved(checkpoint = sampleCheckpoint()) {
  const store = new DirectoryStore(scratch());
  const writer = await CheckpointWriter.open(store, { keep: 2 });
  const { version } = await writer.write(checkpoint);
  return { store, writer, version, folder: join(store.location, 'checkpoints', version) };
}

test('any tensor and any strings survive their file, at any alignment', () => {
  const arrays = fc.oneof(fc.float32Array(), fc.float64Array(), fc.int32Array(), fc.uint32Array());
  const shifted = (bytes, by) => Buffer.concat([Buffer.alloc(by), bytes]).subarray(by);
  const property = fc.property(arrays, fc.array(fc.string({ unit: 'binary' })), fc.nat(8), (data, strings, by) => {
    const tensor = { shape: [1, data.length], data, revision: by };
    expect(decodeTensor(shifted(encodeTensor(tensor), by))).toEqual(tensor);
    expect(decodeStrings(shifted(encodeStrings(strings), by))).toEqual(strings);
  });
  fc.assert(property, { seed: 1 });
});

test('what is not a whole tensor file is refused', () => {
  const whole = encodeTensor({ shape: [100], data: new Float32Array(100) });
  for (const bytes of [whole.subarray(0, 0), whole.subarray(0, 3), whole.subarray(0, 400), encodeStrings(['a'])]) {
    expect(() => decodeTensor(bytes)).toThrow(InputError);
  }
});

test('a large tensor is stored in parts and put together again', async () => {
  const checkpoint = sampleCheckpoint(1, { weights: 9_000_001 });
  const { data } = checkpoint.state.tensors.weights;
  for (let i = 0; i < data.length; i++) data[i] = i;
  const { store, folder } = await saved(checkpoint);
  expect(readdirSync(folder).filter((file) => file.includes('weights'))).toHaveLength(3);
  const read = (await readCheckpoint(store)).state.tensors.weights.data;
  expect(Buffer.from(read.buffer).equals(Buffer.from(data.buffer))).toBe(true);
});

test('equal states give equal Arrow files, whatever their order and revisions', async () => {
  const other = sampleCheckpoint();
  other.state.tensors['class/0/mean'].revision = 8;
  other.state.tensors = Object.fromEntries(Object.entries(other.state.tensors).reverse());
  const [a, b] = [await saved(), await saved(other)];
  expect((await readManifest(a.store)).files).toEqual((await readManifest(b.store)).files);
});

test('every file is named when it is cut, altered or missing', async () => {
  const { store, folder } = await saved();
  const files = readdirSync(folder).filter((file) => file !== 'manifest.sha256');
  expect(files).toHaveLength(8);
  for (const file of files) {
    const path = join(folder, file);
    const whole = readFileSync(path);
    const altered = whole.map((byte, i) => (i === whole.length - 1 ? 32 : byte));
    for (const [harm, fault] of [
      [() => writeFileSync(path, whole.subarray(0, whole.length >> 1)), 'is cut short'],
      [() => writeFileSync(path, altered), 'was altered'],
      [() => rmSync(path), 'is missing'],
    ]) {
      harm();
      await expect(readCheckpoint(store)).rejects.toThrow(`${path} ${fault}`);
    }
    writeFileSync(path, whole);
  }
});

test('a newer format is refused by name, in the manifest or the pointer', async () => {
  const { store, folder } = await saved();
  for (const path of [join(folder, 'manifest.json'), join(store.location, 'latest')]) {
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), formatVersion: 3 }));
    await expect(readCheckpoint(store)).rejects.toThrow(`${path} has the newer format 3`);
  }
});

test('a copy of the location, or of one checkpoint, loads and is still verified', async () => {
  const { store, folder, version } = await saved();
  const [whole, single] = [scratch(), scratch()];
  cpSync(store.location, whole, { recursive: true });
  cpSync(folder, single, { recursive: true });
  rmSync(store.location, { recursive: true });
  for (const copy of [whole, single]) {
    expect(await readCheckpoint(new DirectoryStore(copy))).toMatchObject({ ...sampleCheckpoint(), version });
    expect((await readCheckpoint(new DirectoryStore(copy), { version })).version).toBe(version);
  }
  writeFileSync(join(single, 'manifest.json'), ' ', { flag: 'a' });
  await expect(readCheckpoint(new DirectoryStore(single))).rejects.toThrow(/manifest.json was altered/);
});

test("another program's manifest.json is no checkpoint", async () => {
  const folder = scratch();
  mkdirSync(folder);
  writeFileSync(join(folder, 'manifest.json'), '{"name": "site"}');
  expect(await readManifest(new DirectoryStore(folder))).toBeUndefined();
});

test('a number that JSON cannot hold is refused, and the last checkpoint stays', async () => {
  const { store, writer, version } = await saved();
  const checkpoint = sampleCheckpoint(2);
  checkpoint.state.meta.rate = Number.NaN;
  await expect(writer.write(checkpoint)).rejects.toThrow('"rate" is NaN');
  expect((await readCheckpoint(store)).version).toBe(version);
});

test('a running job leaves replaced checkpoints to their readers for a while, but only a few', async () => {
  const { store, writer } = await saved();
  for (let step = 2; step < 10; step++) await writer.write(sampleCheckpoint(step, { done: false }));
  expect(readdirSync(join(store.location, 'checkpoints'))).toHaveLength(6);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000 });
  await writer.write(sampleCheckpoint(10, { done: false })).finally(() => vi.useRealTimers());
  expect(await keptVersions(store)).toHaveLength(2);
});

test("the empty folders of a killed writer go with the next pruning, and the user's own stay", async () => {
  const { store, writer } = await saved();
  mkdirSync(join(store.location, 'checkpoints', '00000002-e0-0123abcd', 'state'), { recursive: true });
  mkdirSync(join(store.location, 'mine'));
  await writer.write(sampleCheckpoint(2));
  await writer.write(sampleCheckpoint(3));
  expect(readdirSync(join(store.location, 'checkpoints'))).toEqual((await keptVersions(store)).toSorted());
  expect(readdirSync(store.location)).toEqual(['checkpoints', 'latest', 'mine']);
});

test('writers killed at any moment leave a whole checkpoint, and nothing in the way of the next', async () => {
  const { store } = await saved();
  const script = `
    import { CheckpointWriter } from '#shared/checkpoint/write';
    import { openStore } from '#shared/storage/open';
    import { sampleCheckpoint } from './test/shared/checkpoint/sample.js';
    const writer = await CheckpointWriter.open(await openStore(process.argv[1]), { keep: 2 });
    for (let step = 1; step < 5000; step++) console.log(await writer.write(sampleCheckpoint(step)));`;
  const expectWhole = async () => {
    const { counters, state } = await readCheckpoint(store);
    expect(state).toEqual(sampleCheckpoint(counters.step).state);
  };
  for (let round = 0; round < 6; round++) {
    const program = startProgram(process.execPath, ['--input-type=module', '-e', script, store.location]);
    await program.until('it wrote', () => program.output().includes('version'));
    for (let read = 0; read < 2 * round; read++) await expectWhole();
    expect(await program.stop()).toBe('SIGKILL');
    await expectWhole();
  }
  await (await CheckpointWriter.open(store, { keep: 2 })).write(sampleCheckpoint());
  expect(readdirSync(store.location)).toEqual(['checkpoints', 'latest']);
  expect(readdirSync(join(store.location, 'checkpoints'))).toHaveLength(2);
});

test('the difference between two jobs is named', () => {
  const { job } = sampleCheckpoint();
  expect(describeDifference(job, { ...job, model: { topics: 3, kind: 'sample', unset: undefined } })).toBeUndefined();
  expect(describeDifference(job, { ...job, model: { kind: 'sample', topics: 5 }, input: { stem: true } })).toBe(
    'model.topics is 3 there and 5 here; input.stem is not set there and true here',
  );
  expect(describeDifference(job, { ...job, model: { kind: 'lda' } })).toBe(
    'model.kind is "sample" there and "lda" here',
  );
});
