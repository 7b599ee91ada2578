// Every model's cases, through the cluster: counts equal those of local training, and scores come close.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readManifest } from '#shared/checkpoint/read';
import { openStore } from '#shared/storage/open';
import { cases } from '../conformance/cases.js';
import { newJob, newTopic } from './servers.js';

const PASSES = 8;
/** Nats a word or a row. Two local runs with different seeds differ by about as much, on corpora this small. */
const TOLERANCE = 0.1;

export function conformance() {
  test.each(cases)('$name', async ({ model, input = {}, records }) => {
    const source = await newTopic(2);
    await source.send(records());
    const training = { passes: PASSES, heldOutShare: 0.15 };
    const job = await newJob(source, { model, input, training, checkpoint: { everySeconds: 60 } });
    const [file, out] = ['records.jsonl', 'local'].map((name) => join(job.folder, name));
    writeFileSync(
      file,
      records()
        .map((record) => `${JSON.stringify(record)}\n`)
        .join(''),
    );
    job.command('train', [model.kind, file, '--out', out]);
    job.start('coordinator', 'ingest', 'worker');
    await job.succeed();

    const [local, cluster] = [await readManifest(await openStore(out)), await job.checkpoint()];
    const { step: _, warmUpDocuments: __, ...counts } = local.counters;
    expect(cluster).toMatchObject({ done: true, counters: counts });
    expect(cluster.lexicon.terms).toHaveLength(local.sizes.terms);
    expect(cluster.history.at(-1).heldOutScore).toBeGreaterThan(local.history.at(-1).heldOutScore - TOLERANCE);
    console.info(local.history.at(-1), cluster.history.at(-1));
  });
}
