import { describe, expect, test } from 'vitest';
import { allocateRows } from '#shared/corpus/rows';
import { Random } from '#shared/math/random';
import { largest, sum } from '#shared/math/shares';
import { findModel } from '#shared/models/registry';
import { topicModels } from '#shared/models/topics/index';
import { scratchPaths } from '../../../support/cli';
import { plantedCorpus, wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';
import { list } from '../../kernels/topics/topics-support';

const path = scratchPaths();
const input = { minDocuments: 1, maxDocumentShare: 1 };

/** Documents that each draw twenty words from one group of thirty. */
function groupedCorpus(count, groupOf, timeOf = (d) => `${2000 + (d % 5)}`) {
  const random = new Random(count);
  return list(count, (d) => {
    const group = groupOf(d, random);
    return {
      id: `d${d}`,
      author: `a${d % 7}`,
      time: timeOf(d),
      tokens: list(20, () => wordOf(30 * group + random.below(30))),
    };
  });
}

function groupsOf(model) {
  const groupOf = new Map(list(300, (w) => [wordOf(w), Math.floor(w / 30)]));
  return model.topics().map(({ words }) => [...new Set(words.map(({ term }) => groupOf.get(term)))].join());
}

function expectProperTopics(model) {
  const rows = model.table('topics');
  for (const { topic } of model.topics({ top: 1 }))
    expect(sum(rows.map((row) => row[`topic_${topic}`]))).toBeCloseTo(1, 6);
}

describe.each(topicModels.map(({ kind }) => kind))('%s', (kind) => {
  const trainSmall = (documents, options, training = {}, out = path()) =>
    trainOn(documents, { kind, ...options }, out, { input, training });

  test('two disjoint word groups are both found, at every seed', async () => {
    // The second has a batch size far above the corpus's.
    for (const [seed, batchSize] of [[1], [2, 100_000], [3]]) {
      expect(
        groupsOf(
          await trainSmall(
            groupedCorpus(200, (d) => d % 2),
            { topics: 2, batchSize },
            { seed },
          ),
        ).sort(),
      ).toEqual(['0', '1']);
    }
  });

  test('gaps, one instant, an absurd date and newest first all train about as well', async () => {
    const { records } = plantedCorpus({ documents: 900, years: 3 });
    const dated = records.map((record) => ({ ...record, time: record.time.replace('2000', '2010') }));
    const variants = [
      dated,
      dated.toReversed(),
      dated.map((record) => ({ ...record, time: '2001-05-05T12:00:00Z' })),
      dated.with(3, { ...dated[3], time: '9999-01-01' }),
    ];
    const scores = [];
    for (const documents of variants) {
      const model = await trainSmall(documents, { topics: 5 }, { passes: 24 });
      expect(JSON.stringify(model.info.details)).not.toMatch(/"(9999|\+01)/);
      scores.push((await model.evaluate(documents)).completion);
    }
    expect(Math.max(...scores) - Math.min(...scores)).toBeLessThan(0.06);
  });

  test('ten planted topics score best at ten, and fifty do not collapse', async () => {
    const { records } = plantedCorpus({ documents: 2400, topics: 10, words: 500, tokens: 60 });
    const [seen, unseen] = [records.filter((_, d) => d % 6 > 0), records.filter((_, d) => d % 6 === 0)];
    const [scores, fitted] = [{}, {}];
    for (const topics of [1, 2, 10, 50]) {
      fitted[topics] = await trainSmall(seen, { topics }, { passes: 12 });
      scores[topics] = (await fitted[topics].evaluate(unseen)).completion;
    }
    expect(scores[10]).toBeGreaterThan(Math.max(scores[1], scores[2]) + 0.1);
    expect(scores[50]).toBeGreaterThan(scores[10] - 0.08);
    const unused = (topics) => fitted[topics].topics().filter((topic) => topic.unused).length;
    expect(unused(2)).toBe(0);
    expect(unused(50)).toBeGreaterThan(5);
    const tenTimes = await fitted[10].evaluate(list(10, () => unseen).flat());
    expect(tenTimes.completion).toBeCloseTo(scores[10], 6);
    expect(Number.isFinite((await fitted[10].evaluate(unseen.slice(0, 1))).coherence)).toBe(true);
  });

  test('hundreds of topics with a tiny prior stay finite, and three words get shares that sum to 1', async () => {
    const documents = list(120, (d) => ({
      author: `a${d % 9}`,
      time: `${2000 + (d % 3)}`,
      tokens: list(6, (i) => wordOf(i ? 5 * d + i : 0)),
    }));
    const model = await trainSmall(documents, { topics: kind === 'ctm' ? 200 : 1000, wordPrior: 1e-6 }, { passes: 2 });
    expectProperTopics(model);
    const [{ topics }] = await model.score([{ tokens: documents[0].tokens.slice(0, 3), time: '2001' }]);
    expect(sum(topics)).toBeCloseTo(1, 9);
  });

  test('one word a million times, beside one-word documents, leaves the other topics alive', async () => {
    const short = list(20, (d) => ({ author: 'a1', time: '2001', tokens: [wordOf(d)] }));
    const long = { author: 'a0', time: '2000', tokens: new Array(1e6).fill(wordOf(299)) };
    const model = await trainSmall(
      [...groupedCorpus(400, (d) => d % 2), ...short, long],
      { topics: 4 },
      { heldOutShare: 0 },
    );
    expectProperTopics(model);
    expect(groupsOf(model)).toEqual(expect.arrayContaining(['0', '1']));
  });

  test('empty, blank, stop-word, unknown and repeated documents each get one result', async () => {
    const model = await trainSmall(plantedCorpus({ documents: 200 }).records, { topics: 3 }, { passes: 1 });
    const texts = ['', '  \n', 'the of and', 'entirely unheard vocabulary', wordOf(1), wordOf(1)];
    const scores = await model.score([...texts.map((text) => ({ id: 'same', text })), { id: 'none' }]);
    expect(scores.map(({ id }) => id)).toEqual([...texts.map(() => 'same'), 'none']);
    for (const { topics } of scores) expect(sum(topics)).toBeCloseTo(1, 9);
  });

  test('continuing on a newer day keeps topic numbers and old topics, and takes new words', async () => {
    const first = path();
    const old = await trainSmall(
      groupedCorpus(
        600,
        (d) => d % 3,
        (d) => `2024-03-${10 + (d % 10)}`,
      ),
      { topics: 3 },
      {},
      first,
    );
    const newer = groupedCorpus(
      150,
      () => 1,
      () => '2024-03-20',
    ).map((d) => ({ ...d, tokens: [...d.tokens, 'novelty', 'novelty', 'novelty', 'novelty'] }));
    const continued = await trainSmall(newer, {}, { from: first });
    const topic = groupsOf(old).indexOf('1');
    expect(groupsOf(continued).with(topic, '1')).toEqual(groupsOf(old));
    expect(continued.topics({ at: '2024-03-20' })[topic].words.map(({ term }) => term)).toContain('novelty');
    expect(continued.topics().every(({ share }) => share > 0.15)).toBe(true);
    expect(largest((await continued.score(newer.slice(0, 1)))[0].topics, 1)).toEqual([topic]);
    for (const topics of [7, findModel(kind).options.parse({}).topics])
      await expect(trainSmall(newer, { topics }, { from: first })).rejects.toThrow(/--topics is 3 .* cannot change/);
  });

  test('settings that cannot fit in memory are refused with the size', async () => {
    const model = findModel(kind);
    const sample = allocateRows(1, 0, 0, 0);
    const context = {
      options: model.options.parse({ topics: 1000 }),
      lexicon: { terms: list(100_000, String), authors: ['a'], labels: [], fields: [] },
      corpus: { rows: 1000, tokens: 1e6, sample, heldOut: sample },
      memoryBytes: 1e9,
    };
    await expect(model.start(context)).rejects.toThrow(/need about [\d.]+ GB, and there is 1.0 GB.*--topics/);
  });
});

test('dapper keeps a hundred thousand authors of one document each', async () => {
  const documents = groupedCorpus(100_000, (d) => d % 2).map((row, d) => ({ ...row, author: `a${d}` }));
  const model = await trainOn(documents, { kind: 'dapper', topics: 2, personas: 2 }, path(), {
    input,
    training: { passes: 1 },
  });
  expect(model.info.authors).toBe(100_000);
  expect(groupsOf(model).sort()).toEqual(['0', '1']);
});

test('a job that was stopped after the passes now asked for is marked as done', async () => {
  const [documents, out, stopping] = [groupedCorpus(200, (d) => d % 2), path(), new AbortController()];
  const run = (passes, more) =>
    trainOn(documents, { kind: 'lda', topics: 2 }, out, { input, training: { passes }, ...more });
  const stopped = await run(5, { signal: stopping.signal, onProgress: ({ pass }) => pass === 2 && stopping.abort() });
  expect(stopped.info).toMatchObject({ passes: 2, done: false });
  expect((await run(2)).info).toMatchObject({ passes: 2, done: true });
});
