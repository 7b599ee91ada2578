import { describe, expect, test } from 'vitest';
import { listTopics, tableOf } from '#services/scorer/views';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { findNonFinite } from '#shared/models/statistics';
import { blendEachTopic } from '#shared/models/topics/word-counts';
import { groupOfWord, manySubjects } from '../../../support/planted.js';
import { Stream } from '../../../support/stream.js';
import { documentsOn, OLD_SUBJECTS, subjectOf, withSpam, withSubject } from '../../../support/subjects.js';
import { leastCosine } from '../../../support/topic-words.js';

const usual = (length, seed, more = {}) => documentsOn(OLD_SUBJECTS, length, seed, more);
const told = ({ history }) => history.events.map(({ kind, topic, words }) => [kind, topic, subjectOf(words)]);
const warningsOf = ({ learner }) => learner.model.warnings(learner.trained).join('\n');

async function settled(model, warmUp = usual(1500, 1)) {
  const stream = await Stream.start({ model: { kind: 'lda', topics: 6, batchSize: 200, ...model } }, warmUp);
  await stream.feed(warmUp);
  return stream;
}

test('a protected step is the mean of old and new counts by their weights, for each topic', async () => {
  const random = new Random(1);
  const old = Float32Array.from({ length: 12 }, () => 100 * random.uniform());
  const data = Float32Array.of(5, 0, 1, 2, 0, 7);
  const column = (values, k) => [...values].filter((_, i) => i % 3 === k);
  const totals = Float64Array.from([0, 1, 2], (k) => sum(column(old, k)));
  const words = {
    meta: { scale: 0.5, eta: 0.1 },
    tensors: { wordCounts: { shape: [4, 3], data: old.slice() }, topicCounts: { shape: [3], data: totals.slice() } },
  };
  const weights = Float64Array.of(200, totals[1] / 2, 50);
  await blendEachTopic(words, { keys: Uint32Array.of(1, 3), width: 3, data }, { gain: 3, weights });
  for (const k of [0, 1, 2]) {
    const blended = column(old, k).map((count, w) => count / 2 + 3 * [0, data[k], 0, data[3 + k]][w]);
    for (const [w, count] of column(words.tensors.wordCounts.data, k).entries())
      expect(words.meta.scale * count).toBeCloseTo((weights[k] * blended[w]) / sum(blended), 3);
  }
});

test.each(['lda', 'dapper'])('%s with many topics gives a new subject a slot too', async (kind) => {
  const [old, newer] = [manySubjects(100, 5200), manySubjects(101, 2020)];
  const stream = await settled({ kind, topics: 100, maxTopics: 102, batchSize: 500 }, old);
  const before = stream.topics();
  const novel = newer
    .filter((_, d) => d % 101 === 100)
    .map(({ tokens, ...rest }) => ({ ...rest, tokens: tokens.slice(0, 40) }));
  const random = new Random(1);
  const mixed = old.slice(0, 2000).map((each, d) => {
    const tokens = Array.from({ length: 40 }, () => novel[random.below(novel.length)].tokens[random.below(40)]);
    return d % 10 === 0
      ? { ...each, id: `novel ${d}`, tokens }
      : { ...each, id: `again ${d}`, tokens: each.tokens.slice(d % 7) };
  });
  await stream.feed(mixed);
  expect(stream.learner.state.meta.sparsity).toBeDefined();
  const births = stream.history.events.filter((event) => event.kind === 'birth');
  const born = births.find(({ words }) => groupOfWord(words[0]) === 100);
  expect(stream.score([mixed[0]])[0].topics[born.topic]).toBeGreaterThan(0.8);
  expect(leastCosine(before, stream.topics())).toBeGreaterThan(0.9);
});

describe.each(['lda', 'dapper', 'ctm', 'cdtm'])('%s on a stream', (kind) => {
  test('a subject in new words gets one spare slot across restarts, and the old topics stay', async () => {
    const stream = await settled({ kind, maxTopics: 9 });
    const [before, old] = [stream.topics(), usual(300, 9)];
    const completion = stream.completion(old);
    expect(stream.history).toMatchObject({ generations: [1, 1, 1, 1, 1, 1, 0, 0, 0], events: [] });
    for (let seed = 10; seed < 30; seed += 2) {
      await stream.feed(withSubject('comet', 150, seed));
      await stream.restart();
    }
    await stream.rest(2000);

    expect(told(stream)).toEqual([['birth', 6, 'comet']]);
    expect(leastCosine(before, stream.topics())).toBeGreaterThan(0.98);
    expect(stream.completion(old)).toBeGreaterThan(completion - 0.02);
    for (const { topics } of stream.score(documentsOn(['comet'], 5, 3))) {
      expect(topics[6]).toBeGreaterThan(0.5);
      expect(topics.slice(7)).toEqual([0, 0]);
      expect(sum(topics)).toBeCloseTo(1, 9);
    }
    const { trained, counters, model } = stream.learner;
    expect(counters.documents + counters.skipped).toBe(3000);
    expect(findNonFinite(trained.state.tensors)).toBeUndefined();
    expect(listTopics(trained, 3)[8]).toEqual({
      topic: 8,
      share: 0,
      unused: true,
      generation: 0,
      words: [],
      tellingWords: [],
    });
    for (const name of ['topics', ...Object.keys(model.tables ?? {})].filter((name) => name !== 'authors')) {
      const last = tableOf(trained, name).columns.at(-1);
      expect([last.name, sum(last.values)]).toEqual(['topic_8', 0]);
    }
    if (kind !== 'dapper') return;
    // The subject is 6% of the text, and an empty text shows the personas' prior, whose floor is under 0.01.
    expect(model.topics(trained, Date.parse(old[0].time)).shares[6]).toBeGreaterThan(0.03);
    expect(stream.score([{ ...old[0], text: '', author: 'comet0' }])[0].topics[6]).toBeGreaterThan(0.012);
  });

  test('the slot of a topic without text is used again, as its next generation', async () => {
    const stream = await settled({ kind, maxTopics: 7, retireAfter: 1500 });
    await stream.feed(withSubject('comet', 1000, 2));
    await stream.feed(usual(3000, 4));
    const before = stream.topics().slice(0, 6);
    await stream.feed(withSubject('whale', 1000, 6));
    await stream.rest(3000);
    expect(told(stream)).toEqual([
      ['birth', 6, 'comet'],
      ['retirement', 6, 'comet'],
      ['birth', 6, 'whale'],
    ]);
    expect(stream.history.generations).toEqual([1, 1, 1, 1, 1, 1, 2]);
    expect(leastCosine(before, stream.topics())).toBeGreaterThan(0.98);
    const words = listTopics(stream.learner.trained, 20)[6].words.map(({ term }) => term);
    expect(subjectOf(words)).toBe('whale');
  });
});

test('with no free slot the subject is named, set aside and counted', async () => {
  const stream = await settled({ maxTopics: 6 });
  const before = stream.topics();
  await stream.feed(withSubject('comet', 2100, 2));
  expect(stream.history).toMatchObject({ isFull: true, events: [] });
  const { skipped } = stream.learner.counters;
  expect(skipped).toBeGreaterThan(200);
  expect(warningsOf(stream)).toMatch(/No slot is free for a new subject \(comet.*set aside unlearned \(\d+ so far/);
  expect(leastCosine(before, stream.topics())).toBeGreaterThan(0.98);
});

test('without spare slots, every topic that is overwritten gets a new generation', async () => {
  const stream = await settled({});
  const before = stream.topics();
  await stream.feed(documentsOn(['comet', 'whale'], 4000, 2));
  const after = stream.topics();
  const overwritten = [...before.keys()].filter((k) => leastCosine([before[k]], [after[k]]) < 0.65);
  expect(overwritten.length).toBeGreaterThan(0);
  for (const k of before.keys()) {
    if (overwritten.includes(k)) expect(stream.history.generations[k]).toBeGreaterThan(1);
    else if (leastCosine([before[k]], [after[k]]) > 0.75) expect(stream.history.generations[k]).toBe(1);
  }
  expect(OLD_SUBJECTS).toContain(subjectOf(stream.history.events[0].formerWords));
  expect(stream.score(usual(1, 1))[0].topics).toHaveLength(6);
});

test.each([undefined, 8])('a flood is one event, and stays out of topics and replay (slots: %s)', async (maxTopics) => {
  const stream = await settled({ maxTopics });
  const before = stream.topics();
  await stream.feed(withSpam(3000, 2));
  expect(told(stream)).toEqual([['flood', undefined, 'spam']]);
  const { skipped } = stream.learner.counters;
  expect(skipped).toBeGreaterThan(2650);
  expect(skipped).toBeLessThanOrEqual(2700);
  expect(Math.abs(stream.history.events[0].copies - skipped)).toBeLessThan(20);
  expect(stream.replay.owed).toBe(4500 - skipped);
  expect(leastCosine(before, stream.topics())).toBeGreaterThan(0.98);
  expect(warningsOf(stream)).toMatch(/flood/);
});

test('short texts and a small warm-up cause no storm of births, and little is set aside', async () => {
  for (const [warmUp, words] of [
    [1500, 4],
    [100, 40],
  ]) {
    const stream = await settled({ maxTopics: 12 }, usual(warmUp, 1, { words }));
    await stream.feed(usual(4000, 2, { words }));
    // So small a warm-up may fuse two subjects, which a birth then parts.
    expect(told(stream).filter(([kind]) => kind !== 'change').length).toBeLessThanOrEqual(warmUp < 1000 ? 1 : 0);
    expect(stream.learner.counters.skipped).toBeLessThan(100);
  }
});

test('a stream that turns wholly to other words has its births rationed, and is learned without a slot', async () => {
  const foreign = ['eins', 'zwei', 'drei', 'vier', 'sechs', 'acht', 'neun', 'zehn'];
  const records = (length) => documentsOn(foreign, length, 2, { others: foreign });
  const roomy = await settled({ maxTopics: 20 });
  await roomy.feed(records(2400));
  const births = told(roomy).filter(([kind]) => kind === 'birth');
  expect(births.length).toBeGreaterThan(0);
  expect(births.length).toBeLessThanOrEqual(3);

  const full = await settled({ maxTopics: 6 });
  await full.feed(records(8000));
  expect(full.learner.counters.skipped).toBeLessThan(4500);
  expect(full.history.generations).not.toEqual([1, 1, 1, 1, 1, 1]);
});

test('idle time on the past mends what a stream in order forgot', async () => {
  const stream = await settled({ topics: 8 });
  await stream.feed(documentsOn(['river'], 3000, 2, { others: ['river'] }));
  const { documents } = stream.learner.counters;
  const all = usual(300, 9);
  const before = stream.completion(all);
  await stream.rest(3 * stream.replay.owed);
  expect(stream.completion(all)).toBeGreaterThan(before);
  expect(stream.learner.counters.documents).toBe(documents);
});
