// A mini-batch is scaled up to stand for the corpus. A wrong scale hardly moves a prediction, but every count and every
// error bar is then wrong, so each model's weight of evidence is checked against what the data holds.
import { describe, test } from 'vitest';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { sum } from '#shared/math/shares';
import { topicModels } from '#shared/models/topics/index';
import { scratchPaths } from '../../support/cli';
import { expectClose } from '../../support/close';
import { plantedCorpus } from '../../support/planted';
import { trainOn } from '../../support/training';

const path = scratchPaths();
const ALL_ROWS = { heldOutShare: 0 };

describe.each(topicModels.map(({ kind }) => kind))('%s', (kind) => {
  test('holds as many tokens as its corpus, and as both corpora once it is continued', async () => {
    const [documents, tokens] = [600, 40];
    const input = { minDocuments: 1, maxDocumentShare: 1 };
    let from;
    for (const corpora of [1, 2]) {
      const [{ records }, out] = [plantedCorpus({ documents, tokens, seed: corpora }), path()];
      await trainOn(records, { kind, topics: 5 }, out, { input, training: { ...ALL_ROWS, passes: 8, from } });
      const { meta, tensors } = (await loadCheckpoint(out)).state;
      // cDTM counts a continued corpus by its effective size, which is a little less.
      const relative = kind === 'cdtm' && from ? 0.1 : 0.005;
      for (const { data } of [tensors.wordCounts, tensors.topicCounts])
        expectClose([meta.scale * sum(data)], [corpora * documents * tokens], { relative });
      from = out;
    }
  });
});

/** Two far groups of n rows, a share p of which is "yes". Each group's logit then has a variance of 1/(n p (1 − p)). */
describe('error bars', () => {
  const [n, p] = [4000, 0.25];
  const rows = Array.from({ length: 2 * n }, (_, i) => ({
    id: i,
    x: i % 2,
    label: ((i >> 1) % 4 === 0) === (i % 2 === 0) ? 'yes' : 'no',
  }));
  const expected = 1 / Math.sqrt(n * p * (1 - p));

  test.each([
    [{ kind: 'gpc', inducing: 2 }],
    [{ kind: 'logistic', fit: 'stochastic', method: 'laplace' }],
    [{ kind: 'logistic', fit: 'passes', method: 'laplace' }],
  ])('of %j are those of the binomial likelihood', async (settings) => {
    const model = await trainOn(rows, settings, path(), { training: ALL_ROWS });
    const scores = await model.score([{ x: 0 }, { x: 1 }]);
    expectClose(
      scores.map(({ latent }) => latent.sd),
      [expected, expected],
      { relative: 0.05 },
      'sd',
    );
    expectClose(
      scores.map(({ probabilities }) => probabilities.yes),
      [p, 1 - p],
      { absolute: 0.01 },
      'yes',
    );
  });
});
