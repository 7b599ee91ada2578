// Telling words, seed words, and the search for the number of topics.
import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { findUnused } from '#services/scorer/unused-topics';
import { Random } from '#shared/math/random';
import { largest, normalised, sum } from '#shared/math/shares';
import { holdSeeds } from '#shared/models/topics/seeds';
import { relevanceOf, tellingWords } from '#shared/models/topics/telling-words';
import { searchSizes } from '#shared/training/topic-search';
import { scratchPaths } from '../../../support/cli';
import { plantedCorpus, wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';

const scratch = scratchPaths();

describe('telling words', () => {
  const [random, count, size] = [new Random(3), 12, 700];
  const own = Array.from({ length: count / 2 }, () => Array.from({ length: size }, () => random.uniform() ** 40));
  const columns = Array.from({ length: count }, (_, k) =>
    normalised(own[k >> 1].map((p) => p * Math.exp((k / 4) * (k % 2) * random.normal()))),
  );
  const shares = normalised(columns.map(() => random.uniform()));
  const view = {
    count,
    shares,
    words: new Float64Array(size * count).map((_, i) => columns[i % count][Math.floor(i / count)]),
  };
  const terms = Array.from({ length: size }, (_, w) => (w % 7 === 0 ? '' : wordOf(w)));

  test.each([10, 600])('the first %i are in the order of relevance 0.6, and none is retired', (top) => {
    const overall = terms.map((_, w) => sum(columns.map((column, k) => shares[k] * column[w])));
    const wanted = columns.map((p) => {
      const relevance = (w) => 0.6 * Math.log(p[w]) + 0.4 * Math.log(p[w] / overall[w]);
      return [...terms.keys()]
        .filter((w) => terms[w])
        .sort((a, b) => relevance(b) - relevance(a))
        .slice(0, top);
    });
    expect(tellingWords(view, terms, top)).toEqual(wanted);
  });

  test('topics of few tokens are labelled by their likeliest words', () => {
    expect([30_000, 12_000, 7500, 3000].map((each) => relevanceOf({ tokens: 50 * each, count: 50 }))).toEqual([
      0.6, 0.6, 0.8, 1,
    ]);
  });

  test('the quick search for repeated topics finds what comparing all pairs does', () => {
    const common = (k, j) => sum(largest(columns[k], 30).map((w) => Math.min(columns[k][w], columns[j][w])));
    const wanted = columns.map((_, k) =>
      columns.some((_, j) => shares[j] > shares[k] && common(k, j) > 0.65 * common(k, k)),
    );
    expect(new Set(wanted).size).toBe(2);
    expect(findUnused(view)).toEqual(wanted);
  });
});

describe('seed words', () => {
  const { records, topicWords } = plantedCorpus({ documents: 500, seed: 2 });
  const leading = (k, count) => largest(topicWords[k], count).map(wordOf);
  const seedWords = { last: leading(4, 4).slice(2), second: [...leading(1, 4).slice(2), 'absent'] };
  const settings = { training: { passes: 3 }, input: { maxDocumentShare: 1 } };

  test.each(['lda', 'dapper', 'ctm', 'cdtm'])(
    '%s puts those topics first, named, with words that it was not given',
    async (kind) => {
      const warnings = [];
      const model = await trainOn(records, { kind, topics: 5, seedWords }, scratch(), {
        ...settings,
        onWarning: (text) => warnings.push(text),
      });
      const topics = model.topics({ top: 6 });
      expect(topics.map(({ name }) => name)).toEqual(['last', 'second', undefined, undefined, undefined]);
      for (const [k, planted] of [4, 1].entries())
        expect(topics[k].words.map(({ term }) => term)).toEqual(expect.arrayContaining(leading(planted, 2)));
      expect(warnings.join()).toContain('"absent" (second)');
    },
  );

  test('a topic keeps its seed words even where the text would give them to another', async () => {
    const odd = [leading(0, 1)[0], leading(2, 1)[0]];
    const model = await trainOn(records, { kind: 'lda', topics: 5, seedWords: { odd } }, scratch(), {
      ...settings,
      training: { passes: 12 },
    });
    const shares = model.topics().map(({ share }) => share);
    for (const row of model.table('topics').filter(({ term }) => odd.includes(term)))
      expect(normalised(shares.map((share, k) => share * row[`topic_${k}`]))[0]).toBeGreaterThan(0.89);
  });

  test('holding moves counts between topics, and leaves a slot that has another word now', () => {
    const held = (share) => ['a', 'b'].map((term, slot) => ({ term, slot, share }));
    const [wordCounts, topicCounts] = [
      { data: Float32Array.of(0, 10, 90, 1, 1, 8) },
      { data: Float64Array.of(1, 11, 98) },
    ];
    holdSeeds({ meta: { seeds: [{ held: held(0.9) }, { held: held(0.9) }] }, tensors: { wordCounts, topicCounts } }, [
      'a',
      'new',
    ]);
    expect([...wordCounts.data, ...topicCounts.data].map(Math.round)).toEqual([45, 45, 10, 1, 1, 8, 46, 46, 18]);
  });

  test('a file keeps its order and its words as written, and another content is another job', async () => {
    const [file, out] = [scratch('seeds.yaml'), scratch()];
    const run = () =>
      trainOn(records, { kind: 'lda', topics: 3, seedWords: file }, out, { ...settings, training: { passes: 1 } });
    writeFileSync(file, `2020: [${leading(0, 1)[0].toUpperCase()}, no]\n1: ${leading(1, 2).join(', ')}\n`);
    expect((await run()).topics().map(({ name }) => name)).toEqual(['2020', '1', undefined]);
    expect((await run()).info.warnings).toEqual([expect.stringContaining(': "no" (2020).')]);
    writeFileSync(file, `other: [${leading(2, 1)}]`);
    await expect(run()).rejects.toThrow(/its seed words were others/);
  });

  test.each([
    [{ a: ['nowhere', 'nothing'] }, /no word of "a" is in the vocabulary: "nowhere", "nothing"/],
    [{ a: ['x'], b: ['y'], c: ['z'] }, /names 3 topics, and --topics is 2/],
    ['{a: []}', /"a" must be a name with a list of words/],
    ['{a: [b', /line 1, is not valid YAML/],
    ['no-such-file.yaml', /cannot read no-such-file.yaml/],
  ])('%j is refused', async (seedWords, message) => {
    await expect(trainOn(records.slice(0, 50), { kind: 'lda', topics: 2, seedWords }, scratch())).rejects.toThrow(
      message,
    );
  });
});

describe('--topics auto', () => {
  const search = (completion, coherence, most = 256) =>
    searchSizes(2, most, async (topics) => ({ topics, completion: completion(topics), coherence: coherence(topics) }));

  test.each([3, 8, 20, 50, 130])('the search finds where completion levels off at %i', async (truth) => {
    const { chosen, reason, candidates } = await search(
      (k) => Math.log(Math.min(k, truth)),
      () => 0.2,
    );
    expect(Math.abs(chosen / truth - 1)).toBeLessThan(0.2);
    expect(reason).toMatch(/no better/);
    expect(candidates.length).toBeLessThan(14);
  });

  test('it stops where coherence falls, and says when it met its limit', async () => {
    expect(await search(Math.log, (k) => (k <= 40 ? 0.2 : 0.1))).toMatchObject({
      chosen: 38,
      reason: 'more topics are less coherent',
    });
    expect(await search(Math.log, () => 0.2, 24)).toMatchObject({
      chosen: 24,
      reason: expect.stringContaining('no higher'),
    });
  });

  test('planted topics are counted from one reading, the choice is stored, and the same job is known again', async () => {
    const { records } = plantedCorpus({ documents: 500, topics: 8, words: 600, personas: 30 });
    const out = scratch();
    const run = (topics) => trainOn(records.values(), { kind: 'lda', topics }, out, { training: { passes: 1 } });
    const model = await run('auto');
    const { options, search, version } = model.info;
    expect(Math.abs(options.topics / 8 - 1)).toBeLessThanOrEqual(0.25);
    expect(model.topics()).toHaveLength(search.chosen);
    expect(model.table('search').filter(({ chosen }) => chosen)).toMatchObject([{ topics: options.topics }]);
    expect((await run('auto')).info.version).toBe(version);
    await expect(run(options.topics)).rejects.toThrow(/model.topics is "auto" there/);
    await expect(trainOn(records.slice(0, 5), { kind: 'lda', topics: 'auto' }, scratch())).rejects.toThrow(
      /needs 20 documents/,
    );
  });
});
