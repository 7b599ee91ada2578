import { beforeAll, describe, expect, test } from 'vitest';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { allocateRows } from '#shared/corpus/rows';
import { Random } from '#shared/math/random';
import { largest, sum } from '#shared/math/shares';
import { Arena } from '#shared/memory/arena';
import { separatedSums, smoothPersonas } from '#shared/models/topics/dapper/chains';
import { dapper } from '#shared/models/topics/dapper/index';
import { advanceClock } from '#shared/models/topics/dapper/row-clock';
import { fitTimeline, gapBefore, periodOf, startOfPeriod, UNIT_NAMES } from '#shared/models/topics/dapper/timeline';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { plantedCorpus, wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';
import { denseChain, list } from '../../kernels/topics/topics-support';

const path = scratchPaths();
const mean = (values) => sum(values) / values.length;
const centred = (values) => values.map((x) => x - mean(values));
const dot = (a, b) => sum(a.map((x, i) => x * b[i]));
const cosine = (a, b) => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));

describe('planted truth', () => {
  const [K, P, T, V, A] = [10, 4, 20, 1000, 400];
  const planted = plantedCorpus({
    documents: 8000,
    tokens: 80,
    topics: K,
    words: V,
    personas: P,
    years: T,
    authors: A,
  });
  const documents = planted.records.map(({ text, ...rest }) => ({ ...rest, tokens: text.split(' ') }));

  test.each(['collapsed', 'mean'])(
    'topics, personas and trajectories are recovered by the %s step',
    async (wordStep) => {
      const out = path();
      const input = { minDocuments: 1, maxDocumentShare: 1 };
      // Tempering suits real text, whose words come in bursts. These words are drawn from the model itself.
      const model = await trainOn(
        documents,
        { kind: 'dapper', topics: K, personas: P, wordStep, slice: 'year', tempering: 1 },
        out,
        {
          input,
          training: { passes: 20 },
        },
      );
      const rows = new Map(model.table('topics').map((row) => [row.term, row]));
      const distance = (truth, k) =>
        sum(truth.map((p, w) => Math.abs(p - (rows.get(wordOf(w))?.[`topic_${k}`] ?? 0)))) / 2;
      const topicOf = planted.topicWords.map(
        (truth) =>
          largest(
            list(K, (k) => -distance(truth, k)),
            1,
          )[0],
      );
      expect(new Set(topicOf).size).toBe(K);
      expect(mean(planted.topicWords.map((truth, k) => distance(truth, topicOf[k])))).toBeLessThan(0.12);

      const found = model.table('authors').map((row) => ({
        truth: Number(row.author.split(' ')[1]) % P,
        persona: largest(
          list(P, (p) => row[`persona_${p}`]),
          1,
        )[0],
      }));
      const personaOf = list(
        P,
        (truth) =>
          largest(
            list(P, (p) => found.filter((a) => a.truth === truth && a.persona === p).length),
            1,
          )[0],
      );
      expect(new Set(personaOf).size).toBe(P);
      expect(mean(found.map(({ truth, persona }) => Number(personaOf[truth] === persona)))).toBeGreaterThan(0.98);

      const means = (await loadCheckpoint(out)).state.tensors.personaMeans.data;
      const movement = (logits) =>
        list(P, (p) => list(K, (k) => centred(list(T, (t) => centred(logits(p, t))[k])))).flat(2);
      const learned = movement((p, t) => topicOf.map((k) => means[(t * P + personaOf[p]) * K + k]));
      expect(
        cosine(
          learned,
          movement((p, t) => planted.paths[p][t]),
        ),
      ).toBeGreaterThan(0.8);
    },
  );
});

describe('a trained model', () => {
  const out = path();
  const { records } = plantedCorpus();
  let model;
  beforeAll(async () => {
    model = await trainOn(records, { kind: 'dapper', topics: 5, personas: 3 }, out, { training: { passes: 5 } });
  });

  /** `count` documents of three words by author 0 at one time, and what a step over them needs. */
  async function stepper() {
    const trained = trainedOf(await loadCheckpoint(out));
    const { state, options, lexicon } = trained;
    const context = { options, lexicon, threads: {}, corpus: { endless: true, rows: 1000, tokens: 40_000 } };
    const sumsAt = (time, count) => {
      const rows = allocateRows(count, count, 3 * count, 0);
      rows.times.fill(Date.parse(time));
      rows.counts.fill(2);
      for (let d = 0; d <= count; d++) [rows.termOffsets[d], rows.authorOffsets[d]] = [3 * d, d];
      rows.terms.set(list(3 * count, (i) => i % 50));
      const snapshot = dapper.snapshot(state, options);
      const step = {
        snapshotMeta: structuredClone(snapshot.meta),
        pass: 0,
        rows: count,
        tokens: 6 * count,
        replayedRows: 0,
      };
      const sums = dapper.localStep(snapshot, rows, options, new Arena());
      return { sums, apply: () => dapper.globalStep(state, sums, step, context) };
    };
    return { trained, state, sumsAt };
  }

  describeEachKernelSet('statistics', () => {
    test('count every token and document once, and a step leaves other slices and authors alone', async () => {
      const { state, sumsAt } = await stepper();
      const { sums, apply } = sumsAt('2003-06-01', 10);
      expect(sum(sums.words.data)).toBeCloseTo(60, 3);
      expect(sum(sums.sliceTokens.data)).toBeCloseTo(60, 3);
      expect(sum(sums.authors.data)).toBeCloseTo(10, 4);
      expect(sum(sums.slices.data.subarray(15, 18))).toBeCloseTo(10, 4);
      const others = () => [state.tensors.authorSums.data.slice(3), state.tensors.sliceSums.data.slice(0, 18)];
      const [before, own] = [others(), sum(state.tensors.authorSums.data.slice(0, 3))];
      await apply();
      expect(others()).toEqual(before);
      expect(sum(state.tensors.authorSums.data.slice(0, 3))).toBeCloseTo(own + 10, 3);
    });
  });

  test('new dates extend the timeline, stale sums land in the right slice, and one absurd date changes nothing', async () => {
    const { trained, sumsAt } = await stepper();
    const tokensIn = (time) => dapper.tables.shares(trained, [Date.parse(time)]).columns[1].values[0];
    const stale = sumsAt('2009-02-01', 5);
    await sumsAt('1997-01-01', 3).apply();
    await stale.apply();
    const span = { from: '1997-01-01T00:00:00.000Z', until: '2010-01-01T00:00:00.000Z' };
    expect(dapper.describe(trained)).toMatchObject(span);
    expect(tokensIn('2009-02-01')).toBeCloseTo(30, 3);
    for (const absurd of ['9999-01-01', '0001-01-01']) await sumsAt(absurd, 1).apply();
    expect(dapper.describe(trained)).toMatchObject(span);
  });

  test('an endless timeline stays within its budget, and keeps every document', async () => {
    const { trained, state, sumsAt } = await stepper();
    const documents = () => sum(dapper.tables.personas(trained, []).columns[2].values);
    const before = documents();
    for (let year = 2010; year < 2600; year += 10) await sumsAt(`${year}-01-01`, 4).apply();
    expect(state.meta.timeline.count).toBeLessThanOrEqual(256);
    expect(dapper.describe(trained).until > '2590').toBe(true);
    expect(documents()).toBeCloseTo(before + 59 * 4, 1);
  });

  test("RVI shifts the sums by the penalty's gradient", async () => {
    const { state } = await stepper();
    const { sliceSums, personaMeans, spread } = state.tensors;
    const n = [...sliceSums.data.subarray(15, 18)];
    const penalty = (a) => {
      const e = list(3, (p) => a.slice(5 * p, 5 * p + 5).map(Math.exp));
      return sum(
        [
          [0, 1],
          [0, 2],
          [1, 2],
        ].map(([p, q]) => ((n[p] * n[q]) / sum(n)) * cosine(e[p], e[q])),
      );
    };
    const a = [...personaMeans.data.subarray(0, 15)];
    const slope = (i) => (penalty(a.with(i, a[i] + 1e-5)) - penalty(a.with(i, a[i] - 1e-5))) / 2e-5;
    const expected = list(15, (i) => sliceSums.data[i] - 2 * spread.data[i % 5] * slope(i));
    expectClose(separatedSums(state, 2).subarray(0, 15), expected, { absolute: 1e-3 });
  });

  test('RVI makes personas less alike', async () => {
    const apart = await trainOn(records, { kind: 'dapper', topics: 5, personas: 3, separation: 5 }, path(), {
      training: { passes: 5 },
    });
    const likeness = (each) => {
      const [a, b, c] = each.table('personas', { at: ['2004'] }).map((row) => list(5, (k) => row[`topic_${k}`]));
      return cosine(a, b) + cosine(a, c) + cosine(b, c);
    };
    expect(likeness(apart)).toBeLessThan(likeness(model) - 0.1);
  });

  test('known, unknown, absent and joint authors, and any date, get sensible priors', async () => {
    const empty = (more) => ({ text: '', time: '2004', ...more });
    const authors = [
      { author: 'author 0' },
      { author: 'author 1' },
      { author: ['author 0', 'author 1'] },
      { author: 'nobody' },
      {},
    ];
    const [first, second, both, unknown, absent] = await model.score(authors.map(empty));
    expect(largest(first.personas, 1)).not.toEqual(largest(second.personas, 1));
    expectClose(
      both.topics,
      first.topics.map((x, k) => (x + second.topics[k]) / 2),
      { absolute: 0.03 },
    );
    expect(unknown.topics).toEqual(absent.topics);
    const [early, start, late, end] = await model.score(
      ['1850', '2000', '2300', '2007'].map((time) => empty({ time })),
    );
    expect([early.topics, late.topics]).toEqual([start.topics, end.topics]);
  });
});

describe('slices', () => {
  test("a persona's path is the dense posterior under --drift a month, through short months and empty ones", () => {
    const [n, S, spread, origin, drift] = [[4, 0, 0, 1, 0, 9], [-6, 0, 0, 2, 0, 11], 1.5, 0.3, 0.2];
    const timeline = fitTimeline(Date.UTC(2023, 0, 15), Date.UTC(2023, 5, 15), 6, 'month');
    const tensor = (values, ...shape) => ({ shape, data: Float32Array.from(values) });
    const tensors = {
      sliceSums: tensor(
        n.flatMap((count, t) => [S[t], count]),
        6,
        2,
      ),
      spread: tensor([spread], 1),
      personaOrigins: tensor([origin], 1, 1),
      personaMeans: tensor(n, 6, 1, 1),
      personaVariances: tensor(n, 6, 1, 1),
      personaShares: { shape: [1], data: Float64Array.of(1) },
    };
    smoothPersonas({ meta: { timeline }, tensors }, { topics: 1, drift, separation: 0 });
    const growth = [1, ...[31, 28, 31, 30, 31].map((days) => (drift * days * 12) / 365.2425)];
    const { a, u } = denseChain({ n, S, spread, growth, origin });
    expectClose(tensors.personaMeans.data, a, { absolute: 1e-5 });
    expectClose(tensors.personaVariances.data, u, { relative: 1e-5 });
  });

  test('every time lies within its period, in every unit', () => {
    const random = new Random(1);
    for (const unit of UNIT_NAMES) {
      for (let i = 0; i < 200; i++) {
        const time = Math.round((random.uniform() - 0.5) * 1.2e14);
        const period = periodOf(time, unit);
        expect(startOfPeriod(period, unit)).toBeLessThanOrEqual(time);
        expect(startOfPeriod(period + 1, unit)).toBeGreaterThan(time);
      }
    }
  });

  test('gaps have their calendar length, and weeks start on Monday', () => {
    const timeline = fitTimeline(Date.parse('2023-01-15'), Date.parse('2023-12-01'), 12);
    expect(timeline).toMatchObject({ unit: 'month', count: 12 });
    expect(gapBefore(timeline, 2) / gapBefore(timeline, 1)).toBeCloseTo(28 / 31, 10);
    expect(new Date(startOfPeriod(periodOf(Date.parse('2024-05-05'), 'week'), 'week')).toISOString()).toMatch(
      /^2024-04-29/,
    );
  });

  test("a row's total stands for its distinct documents, however often they are seen", () => {
    const clocks = new Float64Array(2);
    let total = 0;
    for (const [documents, newShare] of [
      [4, 1],
      [6, 1],
      [5, 0],
      [5, 0],
      [8, 0.5],
    ]) {
      const { keep, weight } = advanceClock(clocks, 0, documents, newShare);
      total = keep * total + weight * 3 * documents;
    }
    expect(total).toBeCloseTo(3 * 14, 10);
  });
});
