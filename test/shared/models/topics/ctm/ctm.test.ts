import { beforeAll, describe, expect, test } from 'vitest';
import { sliceRows } from '#shared/corpus/rows';
import { sum } from '#shared/math/shares';
import { findNonFinite } from '#shared/models/statistics';
import { identity } from '../../../../support/matrices';
import { plantedRows, Trainer } from '../cdtm/planted';
import { correlatedRows, LOADINGS, learnedCorrelations, ownersOf, plantedCorrelations, TOPICS } from './planted';

const ROWS = correlatedRows(2000);
const HELD_OUT = correlatedRows(300, { seed: 2 });
const INDEPENDENT = identity(TOPICS, 1.5);
/** Sampling alone moves a correlation of 2,000 documents by 0.02, and uncertain words pull strong ones in a little. */
const TOLERANCE = 0.12;

async function learn(options = {}, { kind = 'ctm', rows = ROWS, passes = 5, lag = 1 } = {}) {
  const trainer = await new Trainer(kind, rows, { heldOut: HELD_OUT, topics: TOPICS, ...options }).start();
  return trainer.learn(rows, { passes, batch: 200, lag });
}

function largestError(trainer, loadings = LOADINGS) {
  const wanted = plantedCorrelations(loadings).flat();
  const found = learnedCorrelations(trainer).flat();
  return Math.max(...found.map((value, i) => Math.abs(value - wanted[i])));
}

test.each(['cvi', 'laplace', 'delta'].flatMap((inference) => ['collapsed', 'mean'].map((step) => [inference, step])))(
  '%s with the %s word step recovers planted correlations',
  async (inference, wordStep) => {
    expect(largestError(await learn({ inference, wordStep }))).toBeLessThan(TOLERANCE);
  },
);

test.each([2, 5, 7, 9])('seed %i keeps apart the two topics that go together', async (seed) => {
  const trainer = new Trainer('ctm', ROWS, { heldOut: HELD_OUT, topics: TOPICS });
  trainer.context.seed = seed;
  expect(new Set(ownersOf(await trainer.start())).size).toBe(TOPICS);
});

test('independent topics show only what centring gives them', async () => {
  const trainer = await learn({}, { rows: correlatedRows(2000, { loadings: INDEPENDENT }) });
  expect(largestError(trainer, INDEPENDENT)).toBeLessThan(TOLERANCE);
});

test('statistics from snapshots eight steps old teach the same', async () => {
  expect(largestError(await learn({}, { lag: 8 }))).toBeLessThan(TOLERANCE);
});

test('an endless stream follows a change in the correlations', async () => {
  const trainer = await learn({ endless: true }, { passes: 1 });
  await trainer.learn(correlatedRows(2000, { loadings: INDEPENDENT, seed: 5 }), { batch: 200, passes: 4 });
  expect(largestError(trainer, INDEPENDENT)).toBeLessThan(TOLERANCE);
});

describe('a model of correlated text', () => {
  let trainer: Trainer;
  const scoreOf = (rows, options = {}) =>
    trainer.model.score(trainer.snapshot, rows, { ...trainer.context.options, ...options });
  const repeated = (word, count) => ({
    ...sliceRows(ROWS, 0, 1),
    termOffsets: Uint32Array.of(0, 1),
    terms: Uint32Array.of(word),
    counts: Float32Array.of(count),
  });
  beforeAll(async () => {
    trainer = await learn();
  });

  test('completes short documents better than LDA', async () => {
    const short = correlatedRows(3000, { seed: 3, tokens: 10 });
    const lda = await learn({}, { kind: 'lda', passes: 10 });
    expect(trainer.completion(short)).toBeGreaterThan(lda.completion(short) + 0.01);
  });

  test("expects a topic's companion without a word of it", () => {
    const [first, companion, , , other] = ownersOf(trainer);
    const [{ topics }] = scoreOf(repeated(0, 5));
    expect(topics[first]).toBeGreaterThan(0.5);
    expect(topics[companion]).toBeGreaterThan(2 * topics[other]);
  });

  test('gives error bars under Laplace alone, and they narrow with the words', () => {
    const [owner] = ownersOf(trainer);
    const [few, many] = [3, 300].map((count) => scoreOf(repeated(0, count), { inference: 'laplace' })[0]);
    expect(many.logShareErrors[owner]).toBeLessThan(few.logShareErrors[owner] / 5);
    expect(Object.keys(scoreOf(repeated(0, 3))[0])).toEqual(['topics']);
  });
});

test('carrying on keeps topic numbers, and weighs old and new documents alike', async () => {
  const trainer = await learn();
  const [owners, before] = [ownersOf(trainer), learnedCorrelations(trainer)[0][1]];
  const newer = correlatedRows(2000, { loadings: INDEPENDENT, seed: 7 });
  trainer.use(newer, { heldOut: HELD_OUT });
  await trainer.model.carryOn(trainer.state, trainer.context);
  await trainer.learn(newer, { passes: 4, batch: 200 });
  expect(ownersOf(trainer)).toEqual(owners);
  const both = LOADINGS.map((row, k) => [...row, ...INDEPENDENT[k]]);
  expect(largestError(trainer, both)).toBeLessThan(TOLERANCE);
  expect(learnedCorrelations(trainer)[0][1]).toBeLessThan(before - 0.25);
});

test.each([
  ['one topic', ROWS, 1],
  ['two topics', ROWS, 2],
  ['more topics than documents', sliceRows(ROWS, 0, 3), 20],
  ['one topic to each document', plantedRows(new Array(1000).fill(0)), 3],
])('%s: every method gives shares and correlations', async (_, all, topics) => {
  const rows = sliceRows(all, 0, 400);
  for (const inference of ['cvi', 'laplace', 'delta']) {
    const { model, state, snapshot, trained, context } = await learn({ topics, inference }, { rows, passes: 4 });
    expect(findNonFinite(state.tensors)).toBeUndefined();
    for (const result of model.score(snapshot, sliceRows(rows, 0, 3), context.options)) {
      expect(sum(result.topics)).toBeCloseTo(1, 9);
    }
    const [, ...columns] = model.tables.correlations(trained, []).columns;
    for (const { values } of columns) expect(values.every((value) => Math.abs(value) <= 1)).toBe(true);
  }
});
