import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findModel } from '#shared/models/registry';
import { runCli, scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { fitInPlace } from '../../../support/in-memory';
import { contests, kendall, times } from '../../../support/linear.js';
import { wordOf, writeLines } from '../../../support/planted';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
function learn(records, options = {}, rest = {}) {
  const model = { kind: 'ranking', ...options };
  return options.fit || options.topicModel ? trainOn(records, model, path(), rest) : fitInPlace(records, model);
}
const judged = (text) => text.split(' ').map(([winner, loser]) => ({ winner, loser }));
const meansOf = (model, count, rows = model.table('items')) =>
  times(count, (i) => rows.find(({ item }) => item === `item ${i}`).mean);

test('from a CSV file to a ranking and the next pair, with a warning of sets never compared', async () => {
  const [file, out] = [path('games.csv'), path()];
  writeFileSync(file, 'winner,loser\nA,B\nA,B\nB,C\nC,A\nD,D\nX,Y\n');
  const { code, stderr } = await runCli([
    'train',
    'ranking',
    file,
    '--out',
    out,
    '--threads',
    1,
    '--max-reject-share',
    0.2,
  ]);
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/D.* is both the winner and the loser/);
  expect(stderr).toMatch(/2 sets that were never compared.*X.*Y/);
  const items = JSON.parse((await runCli(['rank', out, '--json'])).stdout);
  expect(items.map(({ item }) => item).join('')).toBe('XACBY');
  expect(items[1]).toMatchObject({ rank: 2, mean: expect.closeTo(0.239006, 2), wins: 2, losses: 1 });
  expect((await runCli(['next-pair', out])).stdout).toMatch(/^first +second +gain +probability\n(X +[ABC]|[ABC] +Y) /);
});

test.each([
  ['quadrature', 0.6998],
  ['mean-field', 0.7226],
  ['exact', 0.6953],
])('%s scores a pair of the cycle, and says when it does not know an item', async (method, confidence) => {
  const model = await learn(judged('AB AB BC CA'), { method });
  const [forward, backward, unknown] = await model.score(judged('AB BA AZ'));
  expect(Math.abs(forward.confidence - confidence)).toBeLessThan(method === 'exact' ? 0.015 : 0.001);
  expect(forward.probability + backward.probability).toBeCloseTo(1, 9);
  expect(unknown.error).toMatch(/does not know/);
  const figures = await model.evaluate(judged('AB AZ'));
  expect(figures).toMatchObject({ nll: expect.closeTo(-Math.log(forward.probability), 9), error: 0, unknownItems: 1 });
  expect(figures.winRate.nll).toBeCloseTo(-Math.log(9 / 13), 9);
});

test('counting on a stream gives the fit in memory, however many the passes', async () => {
  const { judgements, truth } = contests();
  const whole = await learn(judgements);
  const streamed = await learn(judgements, { fit: 'passes' }, { training: { passes: 3, heldOutShare: 0 } });
  expectClose(meansOf(streamed, 20), meansOf(whole, 20), { absolute: 1e-9 });
  expect(streamed.info.details).toMatchObject({ judgements: 1000, separateSets: 1 });
  expect(kendall(meansOf(whole, 20), truth)).toBeGreaterThan(0.85);
});

test.each([{}, { fit: 'passes' }, { fit: 'stochastic' }, { method: 'exact' }])(
  'features rank items never judged: %j',
  async (options) => {
    const { described, truth, judgements } = contests({ count: 300, items: 40, judged: 20 });
    const items = writeLines(path('items.jsonl'), described);
    const model = await learn(judgements, { items, ...options }, { training: { passes: 5 } });
    expect(kendall(meansOf(model, 40).slice(20), truth.slice(20))).toBeGreaterThan(0.9);
    const [size, age] = model.table('coefficients');
    expectClose([size.mean / size.unit, age.mean / age.unit], [1.2, -0.6], { absolute: 0.2 });
    const [asNew] = await model.score([described[33]]);
    expect(asNew.mean).toBeCloseTo(meansOf(model, 40)[33], 5);
    expect((await model.score([{ winner: 'item 33', loser: 'item 0' }]))[0].probability > 0.5).toBe(
      truth[33] > truth[0],
    );
    expect(model.table('pairs')[0].gain).toBeGreaterThan(0);
  },
);

test.each(['words', 'topics'])('documents are ranked by their %s, and so is a new one', async (source) => {
  const text = (good) => times(20, (k) => wordOf(k < good ? k % 8 : 8 + (k % 8))).join(' ');
  const documents = times(21, (i) => ({ id: `d${i}`, text: text(i) }));
  const topicModel = source === 'topics' ? path() : undefined;
  if (topicModel) await trainOn(documents, { kind: 'lda', topics: 2 }, topicModel, { training: { passes: 10 } });
  const judgements = times(15, (i) => ({ winner: `d${i + 6}`, loser: `d${i}` }));
  const model = await learn(judgements, { items: writeLines(path('items.jsonl'), documents), topicModel });
  expect(model.info.details.features).toBe(source);
  const [better, worse] = await model.score([text(19), text(2)]);
  expect(better.mean).toBeGreaterThan(worse.mean + 1);
});

test.each([
  [{ method: 'exact' }, 101, /101 items.*--method quadrature/],
  [{}, 2001, /2001 items.*--items/],
  [{ items: writeLines(path('few.jsonl'), contests({ items: 3 }).described) }, 4, /does not describe 1 .*"item 3"/],
])('a chain of too many items is refused, with the cure (%#)', async (options, count, message) => {
  const chain = times(count - 1, (i) => ({ winner: `item ${i}`, loser: `item ${i + 1}` }));
  await expect(learn(chain, options)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test("on a stream a retired item's judgements are forgotten, and a new item starts at the prior", async () => {
  const { trained } = await learn(judged('AB AB BC'));
  const { authors } = trained.lexicon;
  const lexicon = { ...trained.lexicon, authors: [...authors.with(authors.indexOf('C'), 'Y'), 'Z'] };
  const [model, context] = [findModel('ranking'), { ...trained, lexicon }];
  model.grow(trained.state, { terms: [], authors: [authors.indexOf('C')] }, context);
  await model.settle(trained.state, context);
  const [, names, means, deviations] = model.tables.items(context).columns.map(({ values }) => [...values]);
  expect(names.join('')).toBe('AYZB');
  expectClose([means[0] + means[3], means[1], means[2], deviations[1], deviations[2]], [0, 0, 0, 1, 1], {
    absolute: 1e-9,
  });
});
