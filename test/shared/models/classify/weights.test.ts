import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { scratchPaths } from '../../../support/cli';
import { trainOn } from '../../../support/training';

const path = scratchPaths();

test.each([
  [{ kind: 'multinomial' }, 'nll'],
  [{ kind: 'logistic' }, 'nll'],
  [{ kind: 'gpc', inducing: 6 }, 'nll'],
  [{ kind: 'gp-regression', inducing: 6 }, 'nll'],
  [{ kind: 'flow', couplings: 0, components: 1 }, 'logDensity'],
])('rows of weight 0 do not set the scale of a column: %j', async (model, figure) => {
  const random = new Random(1);
  const rows = Array.from({ length: 120 }, () => {
    const x = random.normal();
    const y = x + 0.5 * random.normal();
    return { x, label: figure === 'nll' && model.kind !== 'gp-regression' ? y > 0 : y, w: 1 };
  });
  const ignored = rows.slice(0, 30).map((row) => ({ ...row, x: 1e4 * row.x, w: 0 }));
  const measure = async (given) => {
    const settings = { input: { weightColumn: 'w' }, training: { heldOutShare: 0 } };
    return (await (await trainOn(given, model, path(), settings)).evaluate(rows))[figure];
  };
  expect(Math.abs((await measure([...rows, ...ignored])) - (await measure(rows)))).toBeLessThan(0.02);
});
