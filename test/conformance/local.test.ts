import { cpSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { loadCheckpoint, trainedOf, withStore } from '#shared/checkpoint/load';
import { readCheckpoint } from '#shared/checkpoint/read';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { sliceRows } from '#shared/corpus/rows';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { findModel, models } from '#shared/models/registry';
import { addStatistics, findNonFinite } from '#shared/models/statistics';
import { keptCheckpoints, nameOf } from '../compatibility/checkpoints.js';
import { briefShapeOf, implies } from '../compatibility/shape.js';
import { expectSound, reportAt, reportOpener } from '../services/report/support';
import { scratchPaths } from '../support/cli';
import { expectSameSums } from '../support/close';
import { parameterDigest, trainOn } from '../support/training';
import { cases } from './cases';

const PASSES = 4;
const path = scratchPaths();
const openReport = await reportOpener();

test('every registered model has a case', () => {
  expect(new Set(cases.map(({ model }) => model.kind))).toEqual(new Set(models.map(({ kind }) => kind)));
});

describe.each(cases)('$name', ({ name, model: settings, input, records: makeRecords, inMemory = false }) => {
  const [records, out] = [makeRecords(), path()];
  const run = (location, training = {}, rest = {}) =>
    trainOn(records, settings, location, { input, training: { passes: PASSES, ...training }, ...rest });
  let model;
  beforeAll(async () => {
    model = await run(out);
  });

  test('each row is learned from once a pass', () => {
    const { documents, heldOut, skipped, done } = model.info;
    expect(documents).toBe((inMemory ? 1 : PASSES) * (records.length - heldOut - skipped));
    expect(heldOut === 0).toBe(inMemory);
    expect(done).toBe(true);
  });

  test('a new model scores in the shape of the kept one', async () => {
    const { documents, scores } = keptCheckpoints().find((kept) => kept.name === nameOf({ name }));
    const shape = briefShapeOf(await model.score(documents));
    const isKept = (line) => shape.some((other) => other === line || implies(other, line));
    expect(briefShapeOf(scores).filter((line) => !isKept(line))).toEqual([]);
  });

  test.runIf(!inMemory)('statistics add, and the local step leaves the snapshot alone', async () => {
    const checkpoint = await loadCheckpoint(out);
    const { kind, options, state, lexicon } = trainedOf(checkpoint);
    const shuffled = new Random(1).shuffle([...records]).slice(0, 300);
    const rows = createResolver(lexicon)(createParser(checkpoint.reading)(chunkOfRecords('test', shuffled, 1)).batch);
    const snapshot = findModel(kind).snapshot(state, options);
    const bytesOf = () => Object.values(snapshot.tensors).map(({ data }) => data.slice());
    const untouched = bytesOf();
    const step = (part) => findModel(kind).localStep(snapshot, part, options, new Arena());
    const whole = step(rows);
    const parts = addStatistics([sliceRows(rows, 0, 1), sliceRows(rows, 1, 113), sliceRows(rows, 113, 300)].map(step));
    expectSameSums(parts, whole);
    expect(bytesOf()).toEqual(untouched);
  });

  test('a checkpoint round-trips, and a copy of it scores the same', async () => {
    const [again, copied] = [path(), path()];
    const checkpoint = await withStore(out, (store) => readCheckpoint(store));
    expect(findNonFinite(checkpoint.state.tensors)).toBeUndefined();
    await withStore(again, async (store) => (await CheckpointWriter.open(store, { keep: 2 })).write(checkpoint));
    expect(await parameterDigest(again)).toBe(await parameterDigest(out));
    cpSync(again, copied, { recursive: true });
    expect(await (await loadModel(copied)).score(records.slice(0, 20))).toEqual(
      await model.score(records.slice(0, 20)),
    );
  });

  test.runIf(inMemory)('the thread count changes nothing, and a finished job is left alone', async () => {
    const location = path();
    const { info } = await run(location, { threads: 3 });
    expect(await parameterDigest(location)).toBe(await parameterDigest(out));
    expect((await run(location)).info.version).toBe(info.version);
  });

  test.runIf(!inMemory)('a resumed run equals an unbroken one, whatever the thread counts', async () => {
    const [location, stopping] = [path(), new AbortController()];
    const onProgress = ({ pass }) => pass === 2 && stopping.abort();
    const stopped = await run(location, { threads: 2 }, { signal: stopping.signal, onProgress });
    expect(stopped.info).toMatchObject({ done: false, passes: 2 });
    const { info } = await run(location, { threads: 4 });
    expect(await parameterDigest(location)).toBe(await parameterDigest(out));
    expect(info).toMatchObject({ done: true, documents: model.info.documents, checksum: model.info.checksum });
  });

  test.runIf(openReport)('its report draws on a phone, with input and without', async () => {
    for (const rows of [records.filter((_, i) => i % 8 === 0), undefined]) {
      const report = await reportAt(out, rows);
      expect(report.input?.rows).toBe(rows?.length);
      const page = await openReport(report, { width: 360 });
      expect(await page.locator('h1 .badge').textContent()).toBe(settings.kind);
      await expectSound(page);
    }
  });

  test('a row scores the same alone, twice, and in a shuffled batch', async () => {
    const batch = new Random(2).shuffle(records.map((record, i) => ({ ...record, id: `row ${i}` }))).slice(0, 60);
    const together = await model.score(batch);
    expect(together.map(({ id }) => id)).toEqual(batch.map(({ id }) => id));
    for (const i of [0, 7, 31, 59]) {
      expect(together[i].error).toBeUndefined();
      expect(await model.score([batch[i]])).toEqual([together[i]]);
      expect(await model.score([batch[i], batch[i]])).toEqual([together[i], together[i]]);
    }
  });
});
