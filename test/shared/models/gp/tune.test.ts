import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { fitRanks, rankNumbers } from '#shared/models/classify/ranks';
import { gpc } from '#shared/models/gp/classifier';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { labelledTable } from '../../../support/labelled';
import { trainOn } from '../../../support/training';
import { Loop, tableLexicon, tableRows } from './loop.js';

const path = scratchPaths();

function table(count, seed, make) {
  const random = new Random(seed);
  return tableRows(Array.from({ length: count }, () => make(random)));
}

test('ranks are those of counting, with ties at their mean, and other features are left alone', () => {
  const random = new Random(1);
  const values = Array.from({ length: 2000 }, () => (random.below(3) ? Math.exp(3 * random.normal()) : 1));
  const encoded = Float64Array.from(values.flatMap((value) => [7, value]));
  const ranked = rankNumbers(encoded.slice(), 2, [-1, 1], fitRanks(encoded, 2, [-1, 1]));
  const share = (value) =>
    values.reduce((sum, other) => sum + (other < value) + (other === value) / 2, 0) / values.length;
  expectClose(
    ranked,
    values.flatMap((value) => [7, Math.sqrt(12) * (share(value) - 0.5)]),
    { absolute: 0.02 },
  );
});

/** The class follows the product of two sums, among twelve columns. */
function hidden(random) {
  const x = Array.from({ length: 12 }, () => random.normal());
  return [x, Number((x[0] + x[1] + x[2]) * (x[3] - x[4] + x[5]) > 0)];
}

test.each([0, 6])('a network finds the directions that matter, from gradients %i steps old', async (staleness) => {
  const [rows, fresh] = [1, 2].map((seed) => table(2000, seed, hidden));
  const loop = await Loop.train(rows, tableLexicon(12, 2), { network: '16,2', inducing: 6, passes: 40, staleness });
  expect(loop.evaluate(fresh).nll).toBeLessThan(0.25);
});

test('tuning takes ranks for a long-tailed column, says so, and beats the default', async () => {
  const banded = (random) => {
    const z = random.normal();
    return [[Math.exp(4 * z), random.normal()], Number(Math.abs(z + 0.5) < 0.6)];
  };
  const [rows, fresh] = [table(400, 1, banded), table(1000, 2, banded)];
  const train = (options) => Loop.train(rows, tableLexicon(2, 2), { inducing: 8, staleness: 0, ...options });
  const [plain, tuned] = [await train({}), await train({ tune: true })];
  expect(tuned.evaluate(fresh).nll).toBeLessThan(0.5 * plain.evaluate(fresh).nll);
  expect(gpc.closingNote(tuned.trained())).toMatch(/ranks of the columns.*; 8 inducing points/);
  expect(plain.state.meta.version).toBe(1);
});

test('too few rows to tune on keep the defaults', async () => {
  const loop = await Loop.train(table(12, 1, hidden), tableLexicon(12, 2), { tune: true, passes: 2 });
  expect(gpc.closingNote(loop.trained())).toMatch(/defaults stay/);
});

test.each(['0', '64,,32', '8.5', 'wide', '2000', '1,1,1,1,1,1,1', 0])(
  '--network %j is refused, with its form',
  (network) => {
    expect(gpc.options.safeParse({ network }).success).toBe(false);
  },
);

test('a tree with a network takes a new class, and keeps the old ones', async () => {
  const [rows, fresh] = [1, 2].map((seed) => labelledTable(['a', 'b', 'c'], 450, seed));
  const base = path();
  await trainOn(rows.slice(0, 300), { kind: 'gp-tree', network: '12,6', inducing: 12 }, base, {
    training: { passes: 20 },
  });
  const grown = await trainOn(rows.slice(300, 330), { kind: 'gp-tree', base, inducing: 16 }, path());
  expect(grown.info.details).toMatchObject({ network: '12,6', addedClasses: 1 });
  expect((await grown.evaluate(fresh)).error).toBeLessThan(0.25);
});
