import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allocateRows } from '#shared/corpus/rows';
import { sum } from '#shared/math/shares';
import { lda } from '#shared/models/topics/lda';
import { measureTopics, splitHalves, summariseTopics } from '#shared/models/topics/quality';
import { ordinarySpan } from '#shared/models/topics/time-span';
import { blendWords, growWords } from '#shared/models/topics/word-counts';
import { topicTotals } from '#shared/models/topics/words';
import { expectClose } from '../../../support/close';

/** Each document is its counts by term. */
function rowsOf(documents) {
  const entries = documents.map((counts) => [...counts.entries()].filter(([, count]) => count > 0));
  const rows = allocateRows(documents.length, 0, entries.flat().length, 0);
  rows.terms.set(entries.flat().map(([term]) => term));
  rows.counts.set(entries.flat().map(([, count]) => count));
  for (const d of entries.keys())
    [rows.termOffsets[d + 1], rows.hashes[d]] = [rows.termOffsets[d] + entries[d].length, d];
  return rows;
}

function evenWords(terms, topics, count) {
  return {
    meta: { scale: 1, eta: 0.1, strength: 1 },
    tensors: {
      wordCounts: { shape: [terms, topics], data: new Float32Array(terms * topics).fill(count) },
      topicCounts: { shape: [topics], data: new Float64Array(topics).fill(terms * count) },
    },
  };
}

test('the halves hold every token once, and the observed one is half, rounded down', () => {
  const splitsEvenly = (counts) => {
    const { observed, hidden } = splitHalves(rowsOf([counts]));
    const together = counts.map(() => 0);
    for (const half of [observed, hidden])
      for (const [i, term] of half.terms.entries()) together[term] += half.counts[i];
    expect(together).toEqual(counts);
    expect(sum(observed.counts)).toBe(Math.floor(sum(counts) / 2));
  };
  fc.assert(fc.property(fc.array(fc.nat(6), { maxLength: 12 }), splitsEvenly), { seed: 1 });
});

test('uniform topics have a perplexity of the vocabulary size', () => {
  const sums = lda.measure(
    evenWords(12, 3, 2),
    rowsOf([
      [3, 1, 4, 1, 5],
      [0, 9, 2, 6],
    ]),
    { topics: 3 },
  );
  expect(summariseTopics(sums, 12).perplexity).toBeCloseTo(12, 4); // float32
});

test('NPMI is 1 for words that always meet, 0 for independent ones and −1 for those that never do', () => {
  const rows = rowsOf([
    [1, 1, 1, 0],
    [1, 1, 0, 0],
    [0, 0, 1, 1],
    [0, 0, 0, 1],
  ]);
  const sums = measureTopics(
    { logProbability: 0, count: 0 },
    [
      [0, 1],
      [0, 2],
      [0, 3],
    ],
    rows,
  );
  expectClose(summariseTopics(sums, 2).topicCoherence, [1, 0, -1], { absolute: 1e-12 });
});

test('lazy decay equals the plain blend, also past the point where its scale is folded in', async () => {
  const words = evenWords(3, 2, 1);
  let lambda = new Array(6).fill(1.1);
  for (let step = 0; step < 100; step++) {
    const [w, counts] = [step % 3, [step % 5, 2]];
    await blendWords(
      words,
      { keys: Uint32Array.of(w), width: 2, data: Float32Array.from(counts) },
      { rho: 0.6, weight: 7 },
    );
    lambda = lambda.map((x, i) => 0.4 * x + 0.6 * (0.1 + (i >> 1 === w ? 7 * counts[i % 2] : 0)));
  }
  expectClose(
    words.tensors.wordCounts.data.map((x) => 0.1 + words.meta.scale * x),
    lambda,
    { relative: 1e-5 },
  );
  growWords(words, 4, [0]);
  expectClose(
    topicTotals(words),
    [0, 1].map((k) => lambda[2 + k] + lambda[4 + k] + 0.2),
    { relative: 1e-5 },
  );
});

test('a time span leaves out an absurd date, but not a sparse tail', () => {
  const years = (...more) => Float64Array.from([...Array.from({ length: 200 }, (_, i) => 2010 + (i % 10)), ...more]);
  expect(ordinarySpan(years(1, 9999, Number.NaN))).toEqual({ first: 2010, last: 2019 });
  expect(ordinarySpan(years(1975))).toEqual({ first: 1975, last: 2019 });
  expect(ordinarySpan(Float64Array.of(Number.NaN))).toBeUndefined();
});

test('an enormous count is halved at once', () => {
  const rows = rowsOf([[1, 2]]);
  rows.counts[0] = 2 ** 40;
  expect(splitHalves(rows).observed.counts[0] / 2 ** 40).toBeCloseTo(0.5, 6);
});

test('a reused word slot forgets what an earlier corpus taught', () => {
  const state = evenWords(4, 2, 3);
  void lda.carryOn(state);
  lda.grow(state, { terms: [1], authors: [] }, { lexicon: { terms: ['a', 'new', 'c', 'd', 'e'] } });
  expect([...state.tensors.pastCounts.data].map(Math.sign)).toEqual([1, 1, 0, 0, 1, 1, 1, 1, 0, 0]);
});
