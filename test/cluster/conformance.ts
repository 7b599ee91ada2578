// Every model's cases, through the cluster: counts equal those of local training, and scores come close.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { checkJob } from '#shared/config/load';
import { canStream } from '#shared/models/registry';
import { cases } from '../conformance/cases.js';
import { trainOn } from '../support/training.js';
import { expectedCounters, newJob, newTopic } from './servers.js';

const PASSES = 6;
/** Nats a word or a row. Two local runs with different seeds differ by about as much, on corpora this small. */
const TOLERANCE = 0.1;

function streams({ model }) {
  const { kind, ...options } = checkJob({ model }).model;
  return canStream(kind, options);
}

export function conformance() {
  // A case starts three programs, so by default each model runs only its first.
  const streaming = cases.filter(streams);
  const isFirst = (each) => streaming.find(({ model }) => model.kind === each.model.kind) === each;
  const chosen = process.env.VARISTREAM_TEST_EVERY_CASE ? streaming : streaming.filter(isFirst);

  test.concurrent.for(chosen)('$name', async (given, context) => {
    const { model, input = {}, records: makeRecords, inMemory } = given;
    const [source, records] = [await newTopic(2, { context }), makeRecords()];
    await source.send(records);
    const training = { passes: PASSES, heldOutShare: 0.15 };
    const job = await newJob(source, { model, input, training, checkpoint: { everySeconds: 60 } });
    const out = join(job.folder, 'local');
    await Promise.all([job.complete(), inMemory || trainOn(records, model, out, { input, training })]);

    const cluster = await job.checkpoint();
    expect(cluster).toMatchObject({ done: true, counters: expectedCounters(records, cluster, PASSES) });
    // A model that fits a small input at once, and streams a large one, has no like local run.
    if (inMemory) return;
    const local = await loadCheckpoint(out);
    const { step: _, warmUpDocuments: __, ...counts } = local.counters;
    expect(cluster.counters).toMatchObject(counts);
    expect(cluster.lexicon).toEqual(local.lexicon);
    expect(cluster.history.at(-1).heldOutScore).toBeGreaterThan(local.history.at(-1).heldOutScore - TOLERANCE);
  });

  test.each(cases.filter((each) => !streams(each)).slice(0, 1))(
    '$name is refused with the reason',
    async ({ model }) => {
      const [coordinator] = (await newJob({ topic: 'unread' }, { model })).start('coordinator');
      expect(await coordinator.exited).toBe(2);
      expect(coordinator.output()).toMatch(/needs all its rows in memory.*varistream train/);
    },
  );
}
