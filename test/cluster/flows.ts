// `flow` on an endless stream with two workers, and both ways of scoring from it.
import { expect, onTestFinished, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { startServer } from '../support/serve.js';
import { parabola } from '../support/shapes.js';
import { expectedCounters, newJob, newTopic } from './servers.js';

export function flows() {
  test('it learns from a stream, and serve and stream-scores give its scores', async () => {
    const [source, records] = [await newTopic(2), parabola(2000).map((row, i) => ({ id: `row ${i}`, ...row }))];
    const job = await newJob(source, {
      model: { kind: 'flow', components: 2, couplings: 2, hidden: 8, rate: 0.03 },
      checkpoint: { everySeconds: 3 },
    });
    await source.send(records);
    job.host('coordinator', 'ingest', 'worker', 'worker');
    await job.accountFor(records.length);
    await job.drain();
    const [checkpoint, model] = [await job.checkpoint(), await loadModel(job.location)];
    expect(checkpoint.counters).toMatchObject(expectedCounters(records, checkpoint));
    const { logDensity, gaussian } = await model.evaluate(parabola(1000, 2));
    expect(logDensity).toBeGreaterThan(gaussian.logDensity + 1);

    const topic = `${source.topic}.scores`;
    job.configure({ scores: { topic } });
    const [scoring, server] = [job.start('stream-scores')[0], await startServer(job.location, ['--threads', 1])];
    onTestFinished(() => server.stop());
    await scoring.logged(/scoring from/);
    await expect.poll(async () => (await source.read(topic, 0)).length).toBeGreaterThan(0);
    const line = JSON.parse((await source.read(topic, 0))[0].value);
    const asked = [records.find(({ id }) => id === line.id)];
    const scores = await model.score(asked);
    expect(line).toMatchObject(scores[0]);
    expect((await server.score(asked)).results).toEqual(scores);
  });
}
