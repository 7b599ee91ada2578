// `unigram` and `gp-regression` on endless streams with two workers, and scoring from what they learn.
import { expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { burstyDocuments, countedRows } from '../support/amounts.js';
import { wordOf } from '../support/planted.js';
import { expectedCounters, newJob, newTopic } from './servers.js';

async function learn(settings, ...parts) {
  const source = await newTopic(2);
  const job = await newJob(source, settings);
  job.host('coordinator', 'ingest', 'worker', 'worker');
  for (const [n, part] of parts.entries()) {
    await source.send(part);
    await job.accountFor(parts.slice(0, n + 1).flat().length);
  }
  await job.drain();
  const checkpoint = await job.checkpoint();
  return { source, job, checkpoint, model: await loadModel(job.location) };
}

export function amounts() {
  test('unigram takes in new words, and forgets beyond its horizon', async () => {
    const early = burstyDocuments(1000, 1);
    const late = [2, 3, 4].map((seed) => burstyDocuments(1000, seed, { first: 100 }));
    const settings = { model: { kind: 'unigram', inference: 'laplace', horizonTokens: 20_000 } };
    const { model, checkpoint } = await learn(settings, early, ...late);
    expect(checkpoint.counters.documents).toBeGreaterThan(3800);
    const rates = new Map(model.table('words').map(({ term, perMillion }) => [term, perMillion]));
    // The commonest word of the late documents, one that only they have, and the commonest of the early ones.
    expect(rates.get(wordOf(100))).toBeGreaterThan(80_000);
    expect(rates.get(wordOf(150))).toBeGreaterThan(2000);
    expect(rates.get(wordOf(0))).toBeLessThan(10_000);
  });

  test('a regression of counts covers new rows, and stream-scores gives its scores', async () => {
    const [records, unseen] = [countedRows(4000, 1, 40), countedRows(2000, 2, 40)];
    const settings = { model: { kind: 'gp-regression', likelihood: 'poisson', inducing: 24 } };
    const { source, job, model, checkpoint } = await learn(settings, records);
    expect(checkpoint.counters).toMatchObject(expectedCounters(records, checkpoint));
    const { coverage, nll, baseline } = await model.evaluate(unseen);
    expect(coverage).toBeGreaterThan(0.93);
    expect(nll).toBeLessThan(baseline.nll - 1);

    const topic = `${source.topic}.scores`;
    job.configure({ scores: { topic } });
    await job.start('stream-scores')[0].logged(/scoring from/);
    await expect.poll(async () => (await source.read(topic, 0)).length).toBeGreaterThan(0);
    const line = JSON.parse((await source.read(topic, 0))[0].value);
    expect(line).toMatchObject((await model.score([records.find(({ id }) => id === line.id)]))[0]);
  });
}
