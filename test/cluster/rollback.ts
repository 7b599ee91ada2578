import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { rollBack } from '#services/coordinator/rollback';
import { historyOf, trainedOf } from '#shared/checkpoint/load';
import { latestVersion, readCheckpoint } from '#shared/checkpoint/read';
import { listVersions } from '#shared/checkpoint/versions';
import { checkJob } from '#shared/config/load';
import { findModel } from '#shared/models/registry';
import { CHANNELS } from '#shared/transport/messages';
import { startServer } from '../support/serve.js';
import { documentsOn, OLD_SUBJECTS, withSubject } from '../support/subjects.js';
import { leastCosine, topicsOf } from '../support/topic-words.js';
import { documentsOf, expectedCounters, newJob, newTopic } from './servers.js';

const wordsOf = (checkpoint) => topicsOf(findModel('lda'), trainedOf(checkpoint));
const hasWord = ({ lexicon }, start) => lexicon.terms.some((term) => term.startsWith(start));

/** A time that parts the records before from those after. */
async function mark() {
  await sleep(20);
  const time = new Date().toISOString();
  await sleep(20);
  return time;
}

/** A version that accounts for the records, and is kept. */
async function goodVersion(job, records) {
  await job.accountFor(records);
  return latestVersion(job.store);
}

async function run(job, ...args) {
  const command = job.command('rollback', args);
  return { code: await command.exited, output: command.output() };
}

/** The store, but every call after the first `writes` that change it fails, as if the process had been killed. */
function dyingAfter(store, writes) {
  let left = writes;
  const guarded =
    (name) =>
    (...args) => {
      if (['put', 'putIf', 'remove'].includes(name)) left--;
      return left < 0 ? Promise.reject(new Error('killed')) : store[name](...args);
    };
  return new Proxy(store, { get: (_, name) => (typeof store[name] === 'function' ? guarded(name) : store[name]) });
}

export function rollbacks() {
  test('after a flood, one rollback under a running job gives a model without it, and the scorer follows', async () => {
    const source = await newTopic(2);
    const [before, after] = [documentsOn(OLD_SUBJECTS, 1500, 1), documentsOn(OLD_SUBJECTS, 1000, 2)];
    await source.send(before);
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 6, batchSize: 100 },
      checkpoint: { keep: 200 },
      cluster: { warmUpDocuments: 1500, leaseSeconds: 2 },
    });
    const [first] = job.host('coordinator', 'ingest', 'worker', 'worker');
    const good = await goodVersion(job, 1500);
    await source.send(documentsOn(['junk', 'trash'], 5000, 3));
    await job.accountFor(6500);
    const flooded = await job.checkpoint();
    const clean = await readCheckpoint(job.store, { version: good });
    expect(hasWord(flooded, 'junk')).toBe(true);
    expect(leastCosine(wordsOf(clean), wordsOf(flooded))).toBeLessThan(0.9);
    const until = await mark();
    await source.send(after);

    const scorer = await startServer(job.location, ['--poll-seconds', 0.05, '--threads', 1]);
    const replies = [];
    let isAsking = true;
    const asking = (async () => {
      for (; isAsking; await sleep(10)) replies.push(await scorer.post(JSON.stringify({ documents: [after[0]] })));
    })();
    const { code, output } = await run(job, '--to', good, '--skip-until', until);
    expect([code, output]).toEqual([0, expect.stringMatching(/skips the 5000 records.*coordinator that was running/s)]);
    expect(await first.exited).toBe(1);
    const restored = await job.checkpoint();
    expect(restored.state.tensors).toEqual(clean.state.tensors);
    await expect.poll(() => replies.at(-1)?.text).toContain(restored.version);

    job.host('coordinator');
    await job.accountFor(7500);
    const healed = await job.checkpoint();
    isAsking = false;
    await asking.finally(() => scorer.stop());
    expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
    expect(healed.counters).toMatchObject({ ...expectedCounters([...before, ...after], healed), skipped: 5000 });
    // The workers' samples of the past held the flood, and its words would have come back from them.
    expect(healed.counters.replayedDocuments).toBeGreaterThan(clean.counters.replayedDocuments);
    expect(hasWord(healed, 'junk')).toBe(false);
    expect(leastCosine(wordsOf(clean), wordsOf(healed))).toBeGreaterThan(0.97);
    await job.drain();
    const samples = (await job.store.list('cluster/')).filter(({ key }) => key.includes('/replay/e'));
    expect(samples).toHaveLength(2);
    for (const { key } of samples) expect(Buffer.from((await job.store.get(key)).bytes).includes('junk')).toBe(false);
    const listed = await listVersions(job.store);
    expect(listed.find(({ version }) => version === flooded.version).keptAs).toBe('undone');
    expect(listed.find(({ restoredFrom }) => restoredFrom === good).version).toBe(restored.version);
  });

  test('a job learns again from an hourly checkpoint whose batches are gone, and no generation is given twice', async () => {
    const source = await newTopic(2);
    const records = [...documentsOn(OLD_SUBJECTS, 1500, 1), ...withSubject('comet', 1500, 2)];
    await source.send(records.slice(0, 1500));
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 6, maxTopics: 7, batchSize: 100 },
      checkpoint: { keep: 2 },
      cluster: { warmUpDocuments: 1500, leaseSeconds: 2, idlePasses: 0, sessionSeconds: 3 },
    });
    const [first] = job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(1500);
    await source.send(records.slice(1500));
    await first.logged(/Topic 6 was born/);
    await job.accountFor(3000);
    await expect.poll(async () => (await source.spans((await job.names()).batches))[0].low).toBeGreaterThan(0);
    await first.stop();
    const oldest = (await listVersions(job.store)).at(-1);
    expect(oldest).toMatchObject({ keptAs: 'daily', documents: 0 });

    const { code, output } = await run(job, '--to', oldest.version);
    expect([code, output]).toEqual([0, expect.not.stringMatching(/coordinator/)]);
    const [second] = job.host('coordinator');
    await job.accountFor(3000);
    await second.logged(/Topic 6 was born \(generation 2\)/);
    const checkpoint = await job.checkpoint();
    const { documents, heldOut, skipped } = checkpoint.counters;
    expect([documents + heldOut + skipped, historyOf(checkpoint).generations[6]]).toEqual([3000, 2]);
  });

  test('a rollback that dies at any write leaves the job as it was or rolled back, and can be undone itself', async () => {
    const source = await newTopic(2);
    const [before, bad, after] = [documentsOf(600, 1), documentsOf(400, 2), documentsOf(300, 3)];
    await source.send(before);
    const job = await newJob(source, { checkpoint: { keep: 200 }, cluster: { leaseSeconds: 1, idlePasses: 0 } });
    job.host('coordinator', 'ingest', 'worker');
    const good = await goodVersion(job, 600);
    await source.send(bad);
    await job.accountFor(1000);
    await job.drain();
    const newest = await latestVersion(job.store);
    const until = await mark();
    const access = { job: checkJob(job.job), brokers: source.brokers };

    const outcomes = new Set();
    for (let writes = 0, isDone = false; !isDone; writes++) {
      const rolling = rollBack({ ...access, store: dyingAfter(job.store, writes) }, good, until);
      const error = await rolling.then(
        () => undefined,
        ({ message }) => message,
      );
      expect([undefined, 'killed']).toContain(error);
      isDone = error === undefined;
      const checkpoint = await job.checkpoint();
      const records = checkpoint.version === newest ? [...before, ...bad] : before;
      const skipped = 1000 - records.length;
      expect(checkpoint.counters).toMatchObject({ ...expectedCounters(records, checkpoint), skipped });
      outcomes.add(skipped);
    }
    expect([...outcomes]).toEqual([0, 400]);

    // Ingest jumps over the skipped stretch, and must come back to it.
    await source.send(after);
    await rollBack({ ...access, store: job.store }, newest, await mark());
    const { control } = await job.names();
    const announced = async () => (await source.spans(control))[CHANNELS.ingests].high;
    const earlier = await announced();
    const [coordinator] = job.host('coordinator');
    // An ingest that heard the last coordinator first would read the stretch.
    await expect.poll(announced).toBeGreaterThan(earlier);
    const [ingest] = job.host('ingest', 'worker');
    await ingest.logged(/assigned/);
    await sleep(1500);
    await coordinator.stop();
    await rollBack({ ...access, store: job.store }, newest, undefined);
    job.host('coordinator');
    await job.accountFor(1300);
    const last = await job.checkpoint();
    expect(last.counters).toMatchObject({ ...expectedCounters([...before, ...bad, ...after], last), skipped: 0 });
  });

  test('what cannot be rolled back is refused with the cure, and the job is not disturbed', async () => {
    const source = await newTopic(1);
    await source.send(documentsOf(400, 1));
    const job = await newJob(source, { checkpoint: { keep: 200 } });
    const attempt = (to, until, changes) =>
      rollBack({ job: checkJob({ ...job.job, ...changes }), brokers: source.brokers, store: job.store }, to, until);
    await expect(attempt('x')).rejects.toThrow(/no cluster job/);
    job.host('coordinator', 'ingest', 'worker');
    const good = await goodVersion(job, 400);
    await source.send(documentsOf(200, 2));
    await job.accountFor(600);
    await expect(attempt('00000099-e1-00000000')).rejects.toThrow(new RegExp(`It holds: .*${good}`));
    await expect(attempt(good, '1999-01-01')).rejects.toThrow(/skips nothing.*not with the documents' dates/);
    await expect(attempt(good, undefined, { training: { passes: 1 } })).rejects.toThrow(/Only an endless job/);
    await expect(attempt(good, undefined, { training: { seed: 9 } })).rejects.toThrow(/different job/);
    await source.admin.trim(source.topic, [{ partition: 0, offset: 450 }]);
    await expect(attempt(good)).rejects.toThrow(/offset 400 .* removed all before 450/);
    const vague = await run(job, '--to', good, '--skip-until', '2030-01-01 10:00');
    expect(vague).toEqual({ code: 2, output: expect.stringMatching(/with its zone/) });
    expect((await job.checkpoint()).version).toMatch(/-e1-/);
    expect(job.running('coordinator')).toHaveLength(1);
    expect(await attempt(good, await mark())).toMatchObject({ skipped: 150, hasFenced: true });
  });
}
