// node test/bench/replay.js [--workers 32] [--rounds 10] [--passes 1] [the corpus and model flags of cluster.js]
// One process plays many workers to a real coordinator. First they train, in turns, which gives the staleness of that
// many equal workers and its cost in quality. Then they replay one full-grown update, each at the pace of one core.
import { setTimeout as sleep } from 'node:timers/promises';
import { BYTES_A_TOKEN } from '#services/coordinator/round-size';
import { BoundedFeed } from '#services/worker/bounded-feed';
import { Follower } from '#services/worker/follower';
import { RoundRunner } from '#services/worker/round-runner';
import { Snapshots } from '#services/worker/snapshots';
import { checkJob } from '#shared/config/load';
import { Writer } from '#shared/kafka/writer';
import { Member } from '#shared/service/member';
import { Service } from '#shared/service/service';
import { silentLog } from '#shared/telemetry/log';
import { encodeFrame } from '#shared/transport/frame';
import { encodeBody, MAX_INLINE_BYTES } from '#shared/transport/messages';
import { folderOf, namesOf } from '#shared/transport/run';
import { metric } from '../support/cluster.js';
import { print, readFlags, withRig } from './cluster-rig.js';

const flags = readFlags({ workers: 32, rounds: 10 });

/** The workers, one a partition. They share connections and a copy of the snapshot. */
class Crowd {
  followers = Array.from({ length: flags.workers }, (_, i) => new Follower(`worker-${i}`, Infinity));
  stored = 0;

  constructor(service, member) {
    Object.assign(this, { service, member, writer: new Writer(service.brokers) });
    // One worker with nothing left must not hold up the others.
    this.feed = new BoundedFeed(Object.assign(Object.create(service), { pause: async () => undefined }), member.run);
    this.snapshots = new Snapshots(service.store, { inc: () => undefined });
    this.runner = new RoundRunner(service.pool, member.run.job.model);
  }

  /** The latest announcement, once it lets this worker go on. */
  async newsFor(i) {
    for (; ; await this.service.pause()) {
      this.service.checkStop();
      const { header, arrays } = this.member.news ?? {};
      if (!header?.work) continue;
      this.followers[i].hear({ ...header, ...header.work }, [i], 0);
      if (this.followers[i].maySend) return { ...header, arrays };
    }
  }

  /** Undefined if the cursors are at the end of the pass. */
  async compute({ epoch, work, arrays }, cursors, rows) {
    const lexicon = await this.snapshots.lexicon(work.snapshot);
    const round = await this.feed.next({ work, cursors, rows, lexicon });
    const snapshot = round && (await this.snapshots.load(epoch, work.snapshot, arrays));
    if (!snapshot) return undefined;
    const began = process.cpuUsage();
    const { sums, ...tallies } = await this.runner.run(snapshot, round, work.pace.shardRows);
    const { user, system } = process.cpuUsage(began);
    const body = encodeBody({ sums, usage: {}, unknown: { terms: [], authors: [] }, heldOut: [] });
    return {
      ranges: round.ranges,
      facts: { ...tallies, heldOut: round.heldOut, skipped: round.skipped, unknownTokens: 0 },
      body,
      cpuSeconds: (user + system) / 1e6,
    };
  }

  /** What an update carries in place of its body. */
  async pack(body, epoch) {
    if (body.length <= MAX_INLINE_BYTES) return { arrays: [body] };
    const bodyKey = `${folderOf(this.member.run, 'transient')}${epoch}/updates/${this.stored++}`;
    await this.service.store.put(bodyKey, body);
    return { bodyKey };
  }

  send({ arrays, ...update }) {
    const value = encodeFrame({ kind: 'update', ...update }, arrays);
    return this.writer.send(namesOf(this.member.run).updates, [{ partition: 0, value }]);
  }
}

function play(cluster, script) {
  return Service.run('worker', checkJob(cluster.job), { log: silentLog }, async (service) => {
    cluster.succeed().catch((error) => service.abort(error));
    await script(new Crowd(service, await Member.join(service, 'workers')));
  });
}

async function figuresOf(coordinator) {
  const names = {
    cpuSeconds: 'process_cpu_seconds_total',
    accepted: 'update_size_bytes_count',
    refused: 'refused_updates_total',
    staleSteps: 'staleness_steps_sum',
    steps: 'staleness_steps_count',
  };
  const entries = Object.entries(names).map(async ([key, name]) => [key, await metric(coordinator, name)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** Each worker holds its update until its turn comes again, as if it had been computing all that time. */
async function train(cluster) {
  const [coordinator] = cluster.start('coordinator', 'ingest');
  const result = {};
  await play(cluster, async (crowd) => {
    const held = [];
    for (;;) {
      for (const [i, follower] of crowd.followers.entries()) {
        if (held[i]) await crowd.send(held[i]);
        const news = await crowd.newsFor(i);
        const { pass, pace, snapshot, cursors } = news.work;
        if (pass === flags.passes - 1 && !result.whole) {
          result.snapshotBytes = (await crowd.service.store.get(snapshot.bundleKey)).bytes.length;
          result.whole = await crowd.compute(news, new Map(cursors.map((_, p) => [p, { at: 0 }])), Infinity);
        }
        const made = await crowd.compute(news, follower.cursors, Math.ceil(pace.roundRows * follower.share));
        const claim = made && follower.claim(made.ranges, snapshot.serial, 0);
        held[i] = made && { ...claim, ...made.facts, ...(await crowd.pack(made.body, news.epoch)) };
      }
      if (held.some(Boolean)) result.figures = await figuresOf(coordinator);
      else await crowd.service.pause();
    }
  });
  await cluster.succeed();
  return result;
}

async function replay(cluster, { facts, body }, roundSeconds) {
  cluster.configure({ training: { passes: flags.passes + 1 } });
  const [coordinator] = cluster.start('coordinator');
  const updates = flags.rounds * flags.workers;
  // An update may count no more rows than it claims, and these claim one.
  const asReplayed = { ...facts, learned: facts.replayed, replayed: facts.learned, heldOut: 0, skipped: 0 };
  await play(cluster, async (crowd) => {
    const { epoch } = await crowd.newsFor(0);
    // Stored beforehand: that is the workers' cost, and here they have no cores of their own.
    const packed = [];
    while (packed.length < updates) packed.push(await crowd.pack(body, epoch));
    const [before, began] = [await figuresOf(coordinator), performance.now()];
    const work = async (follower, i) => {
      await sleep((1000 * roundSeconds * i) / flags.workers);
      for (let round = 0; round < flags.rounds; round++) {
        const { snapshot } = (await crowd.newsFor(i)).work;
        const { at } = follower.cursors.get(i);
        await sleep(1000 * roundSeconds);
        const claim = follower.claim([{ partition: i, from: at, to: { at: at + 1, batch: 0 } }], snapshot.serial, 0);
        await crowd.send({ ...claim, ...asReplayed, ...packed.pop() });
      }
    };
    await Promise.all(crowd.followers.map(work));
    const isAnswered = ({ seen }) => seen === flags.rounds;
    while (crowd.member.news.header.work.receipts.filter(isAnswered).length < flags.workers)
      await crowd.service.pause();
    const seconds = (performance.now() - began) / 1000;
    const after = await figuresOf(coordinator);
    const cost = (after.cpuSeconds - before.cpuSeconds) / updates;
    print({
      run: 'replay',
      updates,
      refused: after.refused,
      staleness: after.staleSteps / after.steps,
      coordinatorMsAnUpdate: 1000 * cost,
      workersACore: roundSeconds / cost,
      shareOfFullPace: (roundSeconds * (flags.rounds + 1 - 1 / flags.workers)) / seconds,
    });
  });
  await cluster.drain();
}

await withRig({ ...flags, partitions: flags.workers }, async ({ cluster, assess, trainLocally }) => {
  print({ run: 'local', ...(await trainLocally()) });
  const { whole, snapshotBytes, figures } = await train(cluster);
  const { accepted, refused, staleSteps, steps } = figures;
  print({ run: 'training', ...(await assess()), accepted, refused, staleness: staleSteps / steps });

  const { body, facts, cpuSeconds } = whole;
  const [tokensASecond, roundTokens] = [
    facts.learned.tokens / cpuSeconds,
    (snapshotBytes + body.length) / BYTES_A_TOKEN,
  ];
  const roundSeconds = roundTokens / tokensASecond;
  print({ run: 'full round', snapshotBytes, updateBytes: body.length, tokensASecond, roundTokens, roundSeconds });
  await replay(cluster, whole, roundSeconds);
});
