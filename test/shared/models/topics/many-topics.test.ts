import { beforeAll, describe, expect, test } from 'vitest';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { readManifest } from '#shared/checkpoint/read';
import { checkJob } from '#shared/config/load';
import { Random } from '#shared/math/random';
import { largest, sum } from '#shared/math/shares';
import { sharedZeros } from '#shared/memory/tensors';
import { findModel } from '#shared/models/registry';
import { addStatistics } from '#shared/models/statistics';
import { comparedOf, EMPTY, findRepeats, USED } from '#shared/models/topics/unused-topics';
import { blendWords } from '#shared/models/topics/word-counts';
import { DirectoryStore } from '#shared/storage/directory';
import { withSuitedOptions } from '#shared/training/base-model';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { GROUP_WORDS, groupOfWord, manySubjects } from '../../../support/planted';
import { parameterDigest, trainOn } from '../../../support/training';
import { list } from '../../kernels/topics/topics-support';

const path = scratchPaths();
// Enough words and topics that the table is shared among the threads, and stored sparse.
const [SUBJECTS, TOPICS, PASSES] = [370, 400, 6];
const records = manySubjects(SUBJECTS, 6000);
const input = { minDocuments: 1 };

describe.each(['lda', 'dapper'])('%s with many topics', (kind) => {
  const out = path();
  const run = (location, training, more) =>
    trainOn(records, { kind, topics: TOPICS }, location, { input, training: { passes: PASSES, ...training }, ...more });
  let model;
  beforeAll(async () => {
    model = await run(out);
  });

  test('finds nine in ten planted subjects, and scores a document by its own', async () => {
    const subjects = model
      .topics({ top: 10 })
      .map(({ words }) => [...new Set(words.map(({ term }) => groupOfWord(term)))]);
    const found = new Set(subjects.filter(({ length }) => length === 1).flat());
    expect(found.size).toBeGreaterThan(0.9 * SUBJECTS);
    const scores = await model.score(records.slice(0, 100));
    const isRight = ({ topics }, d) => subjects[largest(topics, 1)[0]].includes(groupOfWord(records[d].tokens[0]));
    expect(scores.filter(isRight).length).toBeGreaterThan(90);
    expect(await model.score([records[7]])).toEqual([scores[7]]);
  });

  test("keeps the corpus's tokens in a sparse checkpoint, and has started copies again", async () => {
    const { state } = await loadCheckpoint(out);
    const { wordCounts, topicCounts } = state.tensors;
    const sums = new Float64Array(TOPICS);
    for (let i = 0; i < wordCounts.data.length; i++) sums[i % TOPICS] += wordCounts.data[i];
    expectClose(topicCounts.data, sums, { absolute: 0.01 / state.meta.scale, relative: 1e-4 });
    expect((state.meta.scale * sum(sums)) / (model.info.tokens / PASSES)).toBeCloseTo(1, 1);
    expect(state.meta.restarts.topics).toBeGreaterThan(0);
    const manifest = await readManifest(new DirectoryStore(out));
    expect(manifest.formatVersion).toBe(2);
    expect(manifest.sizes.bytes).toBeLessThan(wordCounts.data.byteLength / 3);
  });

  test('gives the same bytes when resumed on other threads, and says how many topics ended unused', async () => {
    const [location, stopping] = [path(), new AbortController()];
    const onProgress = ({ pass }) => pass === 2 && stopping.abort();
    expect((await run(location, { threads: 2 }, { signal: stopping.signal, onProgress })).info.done).toBe(false);
    await run(location, { threads: 3 });
    expect(await parameterDigest(location)).toBe(await parameterDigest(out));
    const trained = trainedOf(await loadCheckpoint(out));
    const unused = model.topics({ top: 1 }).filter((topic) => topic.unused).length;
    expect(findModel(kind).closingNote(trained)).toMatch(new RegExp(`^${unused} of ${TOPICS} topics ended unused`));
  });

  test.runIf(kind === 'lda')('gives a classifier its features', async () => {
    const labelled = records
      .map((each, d) => ({ ...each, label: `class ${d % SUBJECTS}` }))
      .filter((_, d) => d % SUBJECTS < 3);
    const classifier = await trainOn(labelled, { kind: 'gpc', topicModel: out }, path(), { training: { passes: 10 } });
    const scores = await classifier.score(labelled);
    expect(scores.filter(({ label }, d) => label === labelled[d].label).length).toBeGreaterThan(0.9 * labelled.length);
  });

  test.runIf(kind === 'lda')('is carried on to new words without losing its topics', async () => {
    const newer = manySubjects(SUBJECTS + 1, 1500);
    const continued = await trainOn(newer, { kind }, path(), { input, training: { from: out, passes: 2 } });
    const leaders = (each) => each.topics({ top: 1 }).map(({ words }) => groupOfWord(words[0].term));
    const [before, after] = [leaders(model), leaders(continued)];
    expect(after.filter((subject, k) => subject === before[k]).length).toBeGreaterThan(0.9 * TOPICS);
    expect(continued.info.terms).toBeGreaterThan(model.info.terms + GROUP_WORDS / 2);
  });
});

test('the defaults suit the number of topics, but neither a given value nor a job that has begun changes', () => {
  const suited = (model, stored) => withSuitedOptions(checkJob({ model: { kind: 'lda', ...model } }), stored).model;
  expect(suited({ topics: 50 })).toMatchObject({ tempering: 0.86, wordPrior: 0.03 });
  expect(suited({ topics: 1000 })).toMatchObject({ tempering: 0.65, wordPrior: 0.01 });
  expect(suited({ topics: 1000, tempering: 0.86 })).toMatchObject({ tempering: 0.86, wordPrior: 0.01 });
  const released = { kind: 'lda', topics: 1000, tempering: 0.86, wordPrior: 0.03, horizonTokens: 50_000_000 };
  expect(suited({ topics: 1000 }, released)).toEqual(released);
});

test('a large table blends parts of either kind, with its past, as plain arithmetic does', async () => {
  const [terms, topics, random] = [7001, 300, new Random(1)];
  const table = () => {
    const wordCounts = sharedZeros(Float32Array, terms, topics);
    for (let i = 0; i < 5000; i++) wordCounts.data[random.below(terms * topics)] = 10 * random.uniform();
    const topicCounts = { shape: [topics], data: new Float64Array(topics) };
    for (const [i, count] of wordCounts.data.entries()) topicCounts.data[i % topics] += count;
    return { wordCounts, topicCounts };
  };
  const partOf = (width) => {
    const keys = Uint32Array.from(new Set(list(200, () => random.below((terms * topics) / width)))).sort();
    return { words: { keys, width, data: new Float32Array(keys.length * width).map(() => random.uniform()) } };
  };
  // The second scale is so small that it is folded into the counts.
  for (const [width, scale] of [
    [1, 0.5],
    [topics, 1.5e-12],
  ]) {
    const [words, past, parts] = [
      { meta: { scale, eta: 0.01 }, tensors: table() },
      table(),
      [partOf(width), partOf(width)],
    ];
    const wanted = Float64Array.from(
      words.tensors.wordCounts.data,
      (count, i) => 0.6 * scale * count + 0.4 * past.wordCounts.data[i],
    );
    for (const { keys, data } of parts.map((part) => part.words))
      for (const [i, count] of data.entries())
        wanted[keys[Math.floor(i / width)] * width + (i % width)] += 0.4 * 7 * count;
    await blendWords(words, addStatistics(parts, undefined, ['words']).words, { rho: 0.4, weight: 7, past });
    const [totals, inTokens] = [new Float64Array(topics), (data) => data.map((count) => count * words.meta.scale)];
    for (const [i, count] of wanted.entries()) totals[i % topics] += count;
    expectClose(inTokens(words.tensors.wordCounts.data), wanted, { relative: 1e-5 });
    expectClose(inTokens(words.tensors.topicCounts.data), totals, { absolute: 2e-3, relative: 1e-5 });
    parts[0].words.data[3] = Number.NaN;
    await expect(blendWords(words, parts[0].words, { rho: 0.4, weight: 7 })).rejects.toThrow(/"words" is not finite/);
  }
});

test('a topic is a copy of the larger one that it is most like, and one without text is empty', () => {
  const columns = [
    [50, 50, 0, 0],
    [20, 21, 0, 1],
    [0, 0, 30, 30],
    [0, 0, 0, 0.01],
    [10, 0, 0, 10],
    [40, 30, 0, 25],
  ];
  const wordCounts = { shape: [4, 6], data: Float32Array.from(list(24, (i) => columns[i % 6][Math.floor(i / 6)])) };
  const topicCounts = { shape: [6], data: Float64Array.from(columns, (column) => sum(column)) };
  const compared = comparedOf({ meta: { scale: 1, eta: 0.001 }, tensors: { wordCounts, topicCounts } });
  const leading = columns.map((column) => largest(column, 4));
  expect(findRepeats({ ...compared, leading })).toEqual([USED, 0, USED, EMPTY, 5, 0]);
});
