import { beforeAll, describe, expect, test } from 'vitest';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { splitRows } from '#shared/corpus/rows';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { Workspace } from '#shared/models/gp/workspace';
import { gpTree } from '#shared/models/gp-tree/model';
import { addSubtree, classesUnder, predictTree, treeLikelihood } from '#shared/models/gp-tree/splits';
import { findStreamingModel } from '#shared/models/registry';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { labelledTexts } from '../../../support/labelled';
import { trainOn } from '../../../support/training';
import { tableLexicon, tableRows } from '../gp/loop.js';

const path = scratchPaths();
const SPLITS = [
  [~0, ~2],
  [~3, ~1],
  [1, 0],
];
const [MU, S] = [
  [0.7, -1.2, 0.4],
  [0.8, 1.3, 0.6],
];
const marginals = (mu, s) => ({
  count: 1,
  latents: mu.length,
  mu: Float64Array.from(mu),
  s: Float64Array.from(s),
  workspace: new Workspace(),
});

/** Points around a circle, a class every 60°. */
function ring(classes, each, seed) {
  const random = new Random(seed);
  return Array.from({ length: classes.length * each }, (_, i) => {
    const c = classes[i % classes.length];
    const [x, y] = [Math.cos, Math.sin].map((wave) => 6 * wave((c * Math.PI) / 3) + random.normal());
    return { x, y, label: `c${c}` };
  });
}

test.each([0, 1, 2, 3])('for class %i, e is the log of its path, and g and γ are its derivatives', (label) => {
  const termsAt = (mu, s) => {
    const [e, g, gamma] = [1, 3, 3].map((length) => new Float64Array(length));
    treeLikelihood(SPLITS).expect({ ...marginals(mu, s), labels: [label] }, { e, g, gamma });
    return { e: e[0], g, gamma };
  };
  const slopes = (list, at) => list.map((x, j) => (at(list.with(j, x + 1e-5)) - at(list.with(j, x - 1e-5))) / 2e-5);
  const { g, gamma } = termsAt(MU, S);
  const wanted = [...slopes(MU, (mu) => termsAt(mu, S).e), ...slopes(S, (s) => -2 * termsAt(MU, s).e)];
  expectClose([...g, ...gamma], wanted, { absolute: 1e-6 });
  const [a, b, root] = MU.map((f) => 1 / (1 + Math.exp(-f)));
  const chance = [root * (1 - a), (1 - root) * b, root * a, (1 - root) * (1 - b)][label];
  const predicted = predictTree(SPLITS, [marginals(MU.slice(0, 2), [0, 0]), marginals(MU.slice(2), [0])])[label];
  expectClose([Math.exp(termsAt(MU, [0, 0, 0]).e), predicted], [chance, chance], { absolute: 1e-7 });
});

test('like classes share a branch, and classes that cannot be told apart are halved', () => {
  const splits = [];
  const directions = [0, 3, 0.2, 3.2].map((angle) => [Math.cos(angle), Math.sin(angle)]);
  const root = addSubtree(splits, [0, 1, 2, 3], directions, new Random(1));
  expect(splits[root].map((branch) => String(classesUnder(splits, branch))).sort()).toEqual(['0,2', '1,3']);
  const alike = [];
  addSubtree(alike, [0, 1, 2, 3], [[0], [0], [0], [0]], new Random(1));
  expect(alike[2].map((branch) => classesUnder(alike, branch).length)).toEqual([2, 2]);
});

test('a stream that begins with one class learns those that follow', async () => {
  const rowsOf = (classes, each, seed) =>
    tableRows(ring(classes, each, seed).map(({ x, y, label }) => [[x, y], +label[1]]));
  const sample = rowsOf([0], 60, 1);
  const options = gpTree.options.parse({ inducing: 24 });
  const corpus = { endless: true, rows: 60, tokens: 0, sample, heldOut: sample };
  const context = { options, seed: 1, lexicon: tableLexicon(2, 1), corpus, memoryBytes: 2 ** 33 };
  const state = await gpTree.start(context);
  for (const classes of [[0], [0, 1], [0, 1, 2, 3]]) {
    context.lexicon = tableLexicon(2, classes.length);
    gpTree.grow(state, { terms: [], authors: [] }, context);
    for (const rows of splitRows(rowsOf(classes, 150 * classes.length, 2), 40)) {
      const snapshot = gpTree.snapshot(state);
      const step = { snapshotMeta: snapshot.meta, rows: rows.count, replayedRows: 0 };
      await gpTree.globalStep(state, gpTree.localStep(snapshot, rows, options, new Arena()), step, context);
    }
    const { logProbability, count } = gpTree.heldOutScore(gpTree.snapshot(state), rowsOf(classes, 50, 3));
    expect(logProbability / count).toBeGreaterThan(-0.25);
  }
});

describe('adding classes', () => {
  const [base, grownAt] = [path('base'), path('grown')];
  const add = (rows, options = {}, out = path()) => trainOn(rows, { kind: 'gp-tree', base, ...options }, out);
  let [old, grown] = [];
  beforeAll(async () => {
    old = await trainOn(ring([0, 1, 2], 60, 1), { kind: 'gp-tree', inducing: 12 }, base, { training: { passes: 30 } });
    grown = await add(ring([3, 4], 5, 2), { inducing: 24 }, grownAt);
  });

  test('five examples teach a class, and the odds between old classes stay as they were', async () => {
    const fresh = ring([0, 1, 2, 3, 4], 60, 3);
    expect((await grown.evaluate(fresh)).error).toBeLessThan(0.05);
    const odds = async (model) =>
      (await model.score(fresh)).flatMap(({ probabilities: p }) => [p.c0 / p.c1, p.c0 / p.c2]);
    expectClose(await odds(grown), await odds(old), { relative: 1e-12 });
    const [before, after] = await Promise.all([base, grownAt].map((location) => loadCheckpoint(location)));
    for (const name of ['basis', 'means', 'covariances']) {
      expect(after.state.tensors[name].data).toEqual(before.state.tensors[name].data);
    }
    expect(grown.info.details).toMatchObject({ nodes: 4, depth: 3, addedClasses: 2, exemplars: 3 * 32 + 10 });
    const root = grown.table('tree').filter(({ node }) => node === 3);
    expect(root.map(({ side, label }) => side[0] + label)).toEqual(['lc0', 'lc1', 'lc2', 'rc3', 'rc4']);
  });

  test('a second addition keeps the first', async () => {
    const twice = await add(ring([5], 5, 4), { base: grownAt, inducing: 24 });
    const fresh = ring([0, 1, 2, 3, 4, 5], 60, 5);
    expect((await twice.evaluate(fresh)).error).toBeLessThan(0.06);
    const together = await twice.score(fresh.slice(0, 9));
    expect((await twice.score([fresh[8]]))[0].probabilities).toEqual(together[8].probabilities);
  });

  test('a class of texts is added too', async () => {
    const [texts, location] = [labelledTexts(['a', 'b', 'c'], 300), path()];
    const model = { kind: 'gp-tree', inducing: 12, dimensions: 64 };
    await trainOn(texts.slice(0, 200), model, location, { training: { passes: 20 } });
    const added = await add(texts.slice(200, 220), { base: location, inducing: 24 });
    expect((await added.evaluate(labelledTexts(['a', 'b', 'c'], 150, 2))).error).toBeLessThan(0.2);
  });

  test('what cannot be added is refused with the reason', async () => {
    await expect(add(ring([0, 1], 5, 1))).rejects.toThrow(/knows every label/);
    await expect(add(ring([5], 5, 1).map(({ y: _y, ...row }) => row))).rejects.toThrow(/column "y"/);
    await expect(add(ring([5], 5, 1), { classWeights: 'balanced' })).rejects.toThrow(/weigh the same/);
    const continued = trainOn(ring([5], 5, 1), { kind: 'gp-tree' }, path(), { training: { from: base } });
    await expect(continued).rejects.toThrow(/name it with --base/);
    expect(() => findStreamingModel('gp-tree', { base })).toThrow(/cannot learn from a stream/);
  });

  test('a tree without exemplars needs rows of its own classes in the input', async () => {
    const bare = path();
    const model = { kind: 'gp-tree', inducing: 12, exemplars: 0 };
    await trainOn(ring([0, 1], 40, 1), model, bare, { training: { passes: 10 } });
    await expect(add(ring([3], 5, 1), { base: bare })).rejects.toThrow(/keeps no exemplars/);
    const added = await add(ring([0, 1, 3], 5, 1), { base: bare });
    expect((await added.evaluate(ring([0, 1, 3], 40, 2))).error).toBeLessThan(0.05);
    expect(added.info.details.exemplars).toBe(0);
  });
});
