import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { believeDates } from '#shared/models/topics/stray-dates';
import { scratchPaths } from '../../../support/cli.js';
import { plantedCorpus } from '../../../support/planted.js';
import { trainOn } from '../../../support/training.js';

const DAY = 86_400_000;
const span = { first: 19_700 * DAY, last: 19_800 * DAY };
const credence = { span, nearMs: 7 * DAY, reach: 1, endless: true };
const scratch = scratchPaths();

test.each([1, 10, 500])(
  'in steps of %i rows, a long trickle of far dates is never believed, and all are counted',
  (rows) => {
    const [meta, random] = [{ strays: [] }, new Random(rows)];
    let strays = 0;
    for (let step = 0; step < 100_000 / rows; step++) {
      const count = Array.from({ length: rows }).filter(() => random.uniform() < 0.05).length;
      const dates = Array.from({ length: count }, () => ({
        time: random.below(2) * random.below(19_000) * DAY,
        documents: 1,
      }));
      strays += count;
      expect(believeDates(meta, dates, rows, credence)).toEqual([]);
    }
    expect(meta.strayed.documents).toBe(strays);
  },
);

test('a stream that moves on is followed within 25 documents, and its strays are not', () => {
  const meta = { strays: [] };
  const time = span.last + 1000 * DAY;
  const steps = Array.from({ length: 25 }, (_, i) =>
    believeDates(meta, [{ time: i === 5 ? 0 : time, documents: 1 }], 1, credence),
  );
  expect(new Set(steps.flat())).toEqual(new Set([time]));
});

test.each(['dapper', 'cdtm'])('from files too, %s sets aside one date in thirty, and says so', async (kind) => {
  const { records } = plantedCorpus({ documents: 900 });
  const dated = records.map((record, i) => ({ ...record, time: i % 30 ? `2024-03-${10 + (i % 20)}` : '1970-01-01' }));
  const { info } = await trainOn(dated, { kind, topics: 4 }, scratch(), { training: { passes: 2, heldOutShare: 0 } });
  expect([info.details.from ?? info.details.firstTime, info.warnings]).toEqual([
    expect.stringMatching(/^2024-03/),
    [expect.stringMatching(/^30 documents have stray dates/)],
  ]);
});

test('a new stop file takes effect on a model that is continued, and other word settings are said not to', async () => {
  const texts = (seed) =>
    Array.from({ length: 60 }, (_, i) => ({
      text: ['apple pear plum', 'iron lead zinc', 'oak elm ash'][(i + seed) % 3],
    }));
  const [from, stopWords, warnings] = [scratch(), scratch(), []];
  await trainOn(texts(0), { kind: 'lda', topics: 3 }, from);
  writeFileSync(stopWords, 'Apple\n');
  const model = await trainOn(texts(1), 'lda', scratch(), {
    training: { from },
    input: { stopWords, stem: true },
    onWarning: (each) => warnings.push(each),
  });
  const words = model.topics({ top: 9 }).flatMap((topic) => topic.words.map(({ term }) => term));
  expect([words.includes('pear'), words.includes('apple'), model.info.terms]).toEqual([true, false, 8]);
  expect(warnings).toContainEqual(expect.stringMatching(/--stem .* has no effect/));
});
