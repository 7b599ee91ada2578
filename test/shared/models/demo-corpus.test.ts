// Floors on real text: with default settings, every tenth passage of the demo corpus is predicted at least this well.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parseLines, scratchPaths } from '../../support/cli';
import { trainOn } from '../../support/training';

const path = scratchPaths();
const passages = parseLines(String(gunzipSync(readFileSync(new URL('../../../demo/sotu.jsonl.gz', import.meta.url)))));
const [testing, training] = [true, false].map((isTest) => passages.filter((_, i) => (i % 10 === 0) === isTest));

/** Each floor lies 0.01 under the worst of six seeds. */
test.each([
  ['lda', -7.242, 0.108],
  ['dapper', -7.234, 0.109],
  ['ctm', -7.224, 0.123],
  ['cdtm', -7.148, 0.096],
])(
  '%s completes documents at %f nats a word or better, with a coherence of %f',
  async (kind, completion, coherence) => {
    const model = await trainOn(training, kind, path());
    expect((await model.evaluate(testing)).completion).toBeGreaterThan(completion);
    expect((await model.evaluate(training)).coherence).toBeGreaterThan(coherence);
    expect(model.topics().filter(({ unused }) => unused)).toEqual([]);
  },
);
