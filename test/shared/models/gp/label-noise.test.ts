import { beforeAll, expect, test } from 'vitest';
import { normalCdf, normalDensity } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { labelNoise } from '#shared/models/gp/likelihoods/label-noise';
import { runCli, scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { labelledTable } from '../../../support/labelled';
import { writeLines } from '../../../support/planted';
import { areaUnderCurve, redraw } from '../../../support/special';
import { trainOn } from '../../../support/training';
import { Loop, tableLexicon, tableRows } from './loop.js';

const path = scratchPaths();
const clean = labelledTable(['a', 'b', 'c'], 300);
const noisy = redraw(clean, 0.2, 1);
const out = path('model');
let model;
beforeAll(async () => {
  model = await trainOn(noisy, { kind: 'gpc', likelihood: 'label-noise', inducing: 12 }, out, {
    training: { passes: 60 },
  });
});

test.each([
  ['likely', [1.1, 0.4]],
  ['doubtful', [-2, 2]],
])('the site of a %s label has the moments of the tilted distribution', (_, mu) => {
  const [s, residual, eta] = [[1.5, 0.9], 0.25, 0.2];
  const rows = { count: 1, latents: 2, mu, s, residuals: [residual], labels: [0], learned: [eta] };
  const terms = { e: [0], g: [0, 0], gamma: [0, 0], targets: [0] };
  labelNoise.expect(rows, terms);
  labelNoise.sites(rows, terms);
  for (const [j, sign] of [1, -1].entries()) {
    const t = s[j] - residual;
    const moments = [0, 0, 0];
    for (let x = -8; x < 8; x += 0.01) {
      const f = mu[j] + Math.sqrt(t) * x;
      const wins = normalCdf((sign * (f - mu[1 - j])) / Math.sqrt(residual + s[1 - j]));
      for (const power of [0, 1, 2])
        moments[power] += 0.01 * normalDensity(x) * ((1 - eta) * wins + eta / 2) * f ** power;
    }
    const [mean, variance] = [moments[1] / moments[0], 1 / (1 / t + terms.gamma[j])];
    const wanted = [mean, moments[2] / moments[0] - mean ** 2, eta / 2 / moments[0]];
    expectClose([mu[j] + variance * terms.g[j], variance, terms.targets[0]], wanted, { absolute: 1e-4 });
  }
});

test('one wrong label among clean ones does not bend the model to itself', async () => {
  const random = new Random(1);
  const examples = Array.from({ length: 90 }, (_, i) => [
    [0, 1, 2, 3].map((d) => 4 * (d === i % 3) + random.normal()),
    i % 3,
  ]);
  examples[0][1] = 1;
  const rows = tableRows(examples);
  const loop = await Loop.train(rows, tableLexicon(4, 3), { likelihood: 'label-noise', inducing: 32 });
  expect(loop.score(rows)[0].probabilities.c1).toBeLessThan(0.05);
});

test('`mislabelled` puts the changed rows first, with their lines and their true labels', async () => {
  const records = [...noisy, { ...clean[0], id: 'typing error', label: 'aa' }];
  const file = writeLines(path('rows.jsonl'), records);
  const { stdout } = await runCli(['mislabelled', out, file, '--top', 1000, '--json', '--threads', 1]);
  const [unknown, ...suspects] = JSON.parse(stdout);
  expect(unknown).toMatchObject({ id: 'typing error', line: 301, probability: 0, suggested: 'a', source: file });
  expect(suspects.map(({ id }) => id)).toEqual(suspects.map(({ line }) => noisy[line - 1].id));
  const changed = suspects.map(({ line, label }) => label !== clean[line - 1].label);
  const doubts = changed.map((_, rank) => -rank);
  expect(areaUnderCurve(doubts, changed)).toBeGreaterThan(0.95);
  const mended = suspects.slice(0, 20).filter(({ line, suggested }) => suggested === clean[line - 1].label);
  expect(mended.length).toBeGreaterThanOrEqual(17);
  expect(model.info.details.redrawnShare).toBeGreaterThan(0.05);
  expect(model.info.details.redrawnShare).toBeLessThan(0.35);
});

test("the table of suspects is cut to --top, and a row's text cannot steer the terminal", async () => {
  const file = writeLines(path('rows.jsonl'), [...noisy, { ...clean[0], id: '\u001b[2J', label: 'aa' }]);
  const lines = (await runCli(['mislabelled', out, file, '--top', 3, '--threads', 1])).stdout.trim().split('\n');
  expect(lines).toHaveLength(4);
  expect(lines[1]).toMatch(/rows\.jsonl:301 +\\u001b\[2J +aa +0\.0% +a /);
});
