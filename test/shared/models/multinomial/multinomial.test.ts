import { expect, test } from 'vitest';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { splitRows } from '#shared/corpus/rows';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { calibrate } from '#shared/models/multinomial/calibration';
import { findModel } from '#shared/models/registry';
import { runCli, scratchPaths } from '../../../support/cli';
import { fitInPlace } from '../../../support/in-memory';
import { labelledTable, labelledTexts } from '../../../support/labelled';
import { wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const THREE = ['a', 'b', 'c'];
const TRUTH = { a: { up: 1.5, down: 0 }, b: { up: -1.5, down: 1 }, c: { up: 0, down: -1 } };

/** Labels drawn from a softmax. `loss` is the truth's own on each row. */
function planted(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, id) => {
    const [up, down] = [random.normal(), random.normal()];
    const odds = THREE.map((label) => Math.exp(TRUTH[label].up * up + TRUTH[label].down * down));
    const c = random.choose(odds);
    return { row: { id, up: 10 * up, down, label: THREE[c] }, loss: Math.log((odds[0] + odds[1] + odds[2]) / odds[c]) };
  });
}

test("planted coefficients are found in the columns' units, and predictions are as good as the truth's", async () => {
  const model = await fitInPlace(
    planted(3000, 1).map(({ row }) => row),
    'multinomial',
  );
  const rows = model.table('coefficients');
  expect(rows).toHaveLength(6);
  for (const { label, feature, mean, sd, unit } of rows) {
    expect(Math.abs(((feature === 'up' ? 10 : 1) * mean) / unit - TRUTH[label][feature])).toBeLessThan(0.15);
    expect(sd).toBeGreaterThan(0.02);
    expect(sd).toBeLessThan(0.1);
  }
  const fresh = planted(2000, 2);
  const { nll } = await model.evaluate(fresh.map(({ row }) => row));
  expect(nll).toBeLessThan(fresh.reduce((sum, { loss }) => sum + loss, 0) / fresh.length + 0.005);
});

test('calibration finds the factor by which logits are too bold', () => {
  const random = new Random(1);
  const logits = Float32Array.from({ length: 12_000 }, () => 4 * random.normal());
  const labels = Uint32Array.from({ length: 4000 }, (_, i) =>
    random.choose(logits.subarray(3 * i, 3 * i + 3).map((z) => Math.exp(0.3 * z))),
  );
  const predicted = { logits, labels, weights: new Float32Array(4000).fill(50) };
  expect(calibrate([predicted], 3, { centre: 1, deviation: 0.5 }).sharpness).toBeCloseTo(0.3, 1);
});

test('held-out rows choose a narrow prior for labels that are noise, and a wide one where one word decides', async () => {
  const texts = labelledTexts(THREE, 450);
  const random = new Random(5);
  const noise = await fitInPlace(
    texts.map((row) => ({ ...row, label: THREE[random.below(3)] })),
    'multinomial',
  );
  expect((await noise.evaluate(labelledTexts(THREE, 450, 2))).nll).toBeLessThan(Math.log(3) + 0.02);
  expect(noise.info.details.priorScale).toBeLessThan(1);
  const marked = texts.map(({ text }, i) => ({ text: `${text} ${wordOf(900 + (i % 3))}`, label: THREE[i % 3] }));
  const { details } = (await fitInPlace(marked, 'multinomial')).info;
  expect(details.priorScale).toBeGreaterThan(2);
  expect(details.prior).toBe('by feature');
});

test('only pairs of words tell "dog bites man" from "man bites dog", and stop words count', async () => {
  const texts = (a, b) =>
    Array.from({ length: 60 }, (_, i) => ({ text: `${i % 2 ? a : b} ${wordOf(i)}`, label: i % 2 ? 'usual' : 'news' }));
  const bites = texts('Dog bites man.', 'Man bites dog.');
  expect((await (await fitInPlace(bites, 'multinomial')).evaluate(bites)).nll).toBeGreaterThan(0.6);
  const paired = await fitInPlace(bites, { kind: 'multinomial', wordPairs: true });
  expect((await paired.evaluate(bites)).nll).toBeLessThan(0.1);
  expect(paired.table('classes').find(({ label }) => label === 'news').features).toMatch(/^(man bites|bites dog)/);
  const stopped = texts('we shall', 'they will');
  expect((await (await fitInPlace(stopped, 'multinomial')).evaluate(stopped)).error).toBe(0);
});

test.each(['multinomial', 'gpc'])(
  '%s takes a class of one example, and gives unknown words the base rates',
  async (kind) => {
    const rows = [...labelledTexts(['a', 'a', 'b'], 90), { text: `${wordOf(150)} ${wordOf(151)}`, label: 'lone' }];
    const model = await trainOn(rows, kind === 'gpc' ? { kind, inducing: 8 } : kind, path(), {
      training: { passes: 3 },
    });
    for (const { label, probabilities } of await model.score([{ text: 'quixotic zzz' }, { text: '' }])) {
      expect(label).toBe('a');
      expect(Object.values(probabilities)).toEqual([60, 30, 1].map((count) => expect.closeTo(count / 91, 9)));
    }
    expect((await model.evaluate(labelledTexts(['a', 'a', 'b'], 90, 2))).error).toBeLessThan(0.1);
  },
);

test.each([
  [{}, labelledTable(['only'], 30), /needs two classes/],
  [{ wordPairs: true }, labelledTable(THREE, 30), /--word-pairs is for text/],
  [{ classWeights: 'z=2' }, labelledTable(THREE, 30), /names "z"/],
])('%j is refused, with the cure', async (options, rows, message) => {
  await expect(fitInPlace(rows, { kind: 'multinomial', ...options })).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test.each(['multinomial', 'gpc'])(
  '%s learns a late class from late words, with stale sums, and keeps the old ones',
  async (kind) => {
    const out = path();
    const settings = kind === 'gpc' ? { kind, inducing: 8, dimensions: 4 } : { kind, fit: 'stochastic' };
    await trainOn(labelledTexts(['a', 'b'], 200), settings, out, { training: { passes: 1 } });
    const checkpoint = await loadCheckpoint(out);
    const { state, options, lexicon: old } = trainedOf(checkpoint);
    const late = Array.from({ length: 10 }, (_, n) => wordOf(5000 + n));
    const lexicon = { ...old, terms: [...old.terms, ...late], labels: [...old.labels, 'late'] };
    const rowsOf = (seed) => {
      const random = new Random(seed);
      const records = labelledTexts(['a', 'b'], 900, seed).map((row, i) =>
        i % 3
          ? row
          : {
              text: [0, 1, 2, 3].flatMap(() => [late[random.below(10)], wordOf(60 + random.below(140))]).join(' '),
              label: 'late',
            },
      );
      return createResolver(lexicon)(
        createParser(checkpoint.reading)(chunkOfRecords('test', random.shuffle(records), 1)).batch,
      );
    };
    const model = findModel(kind);
    const context = {
      options,
      seed: 1,
      lexicon,
      memoryBytes: 2 ** 33,
      corpus: { endless: true, rows: 200, sample: { count: 200 } },
    };
    model.grow(state, { terms: [], authors: [] }, context);
    const inFlight = [];
    for (const [index, rows] of splitRows(rowsOf(2), 50).entries()) {
      const snapshot = model.snapshot(state, options);
      const step = { snapshotIndex: index, snapshotMeta: snapshot.meta, rows: rows.count, replayedRows: 0 };
      inFlight.push([model.localStep(snapshot, rows, options, new Arena()), { ...step, index: index + 3 }]);
      if (inFlight.length > 3) await model.globalStep(state, ...inFlight.shift(), context);
    }
    const { error, nll } = model.summarise(model.measure(model.snapshot(state, options), rowsOf(3), options), {
      state,
      lexicon,
    });
    expect(error).toBeLessThan(0.03);
    expect(nll).toBeLessThan(0.15);
  },
);

test("the command lists each class's own words, and names the classes when one is mistyped", async () => {
  const out = path();
  await trainOn(labelledTexts(['ant', 'bee', 'cow'], 300), 'multinomial', out);
  const rows = JSON.parse((await runCli(['coefficients', out, '--top', 4, '--json'])).stdout);
  expect(rows.map(({ label }) => label)).toEqual(['ant', 'bee', 'cow'].flatMap((label) => Array(4).fill(label)));
  for (const [n, { feature }] of rows.entries())
    expect(Array.from({ length: 30 }, (_, k) => wordOf(30 * Math.floor(n / 4) + k))).toContain(feature);
  expect(await runCli(['coefficients', out, '--label', 'be'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Did you mean bee/),
  });
});
