// VARISTREAM_TEST_FAULTS sets how many faults each job suffers, and VARISTREAM_TEST_SEED which. They then run on three brokers.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { latestVersion } from '#shared/checkpoint/read';
import { Random } from '#shared/math/random';
import { FAULTS, startFaultProxy } from '../support/fault-proxy.js';
import { OWN_BROKERS } from '../support/kafka-broker.js';
import { waitFor } from '../support/tools.js';
import { rollBrokers, withFrozenBroker } from './broker-harms.js';
import { documentsOf, expectedCounters, newJob, newTopic, servers } from './servers.js';

const SEED = Number(process.env.VARISTREAM_TEST_SEED ?? 1);
const SESSION_SECONDS = OWN_BROKERS ? 6 : 2;
const LEASE_SECONDS = 2;
const PARTITIONS = 4;
/** Recovery takes seconds; this is for a machine that is overloaded. */
const TIMEOUT_MS = 240_000;
/** The only reasons for which a service may end by itself: it was deposed, or a server failed while it started. */
const FAIR_EXITS =
  /has taken over|Another run is writing|Another coordinator has changed|Cannot reach Kafka|Kafka at .* failed to|has no leader|Cannot \w+ .*s3:.* failed \d+ times/;

let lastTurn = Promise.resolve();

/** The test's own writes take turns with the broker's restarts, so that it knows just what the topic holds. */
function inTurn(work) {
  const done = lastTurn.then(work);
  lastTurn = done.catch(() => undefined);
  return done;
}

/** Keeps a job's services running, as Kubernetes would, and does them harm. */
class Chaos {
  wanted = { coordinator: 1, ingest: 2, worker: 2 };
  isOver = false;

  constructor(job, proxy, random) {
    Object.assign(this, { job, proxy, random });
  }

  async supervise() {
    for (; !this.isOver; await sleep(200)) {
      for (const [name, count] of Object.entries(this.wanted))
        if (this.job.running(name).length < count) this.job.start(name);
    }
  }

  /** Each running process of a service, with the partitions that it last said it has. */
  holders(name) {
    const isAssignment = ({ msg }) => /^(assigned|standing by: there are more)/.test(msg);
    return this.job.running(name).map((each) => [each, each.logs.findLast(isAssignment)?.partitions ?? []]);
  }

  epochOf({ logs }) {
    return logs.find(({ msg }) => msg === 'leading')?.epoch ?? 0;
  }

  /** Those at work: the coordinator of the latest epoch, or the members of a group that has settled. */
  atWork(name) {
    if (name === 'coordinator') {
      const latest = Math.max(1, ...this.job.processes.map(this.epochOf));
      return this.job.running(name).filter((each) => this.epochOf(each) === latest);
    }
    const holders = this.holders(name).filter(([, partitions]) => partitions.length > 0);
    const held = holders.flatMap(([, partitions]) => partitions);
    const isSettled = held.length === PARTITIONS && new Set(held).size === PARTITIONS;
    return isSettled ? holders.map(([each]) => each) : [];
  }

  async pick(name) {
    const found = await waitFor(`a working ${name}`, () => this.atWork(name).length > 0 && this.atWork(name));
    return found[this.random.below(found.length)];
  }

  async kill(name) {
    await (await this.pick(name)).stop('SIGKILL');
  }

  /** Frozen until others have all its work, and then woken with its old beliefs. */
  async freeze(name) {
    const victim = await this.pick(name);
    victim.child.kill('SIGSTOP');
    const others = () => this.holders(name).filter(([each]) => each !== victim);
    const isReplaced =
      name === 'coordinator'
        ? () => this.atWork(name).some((each) => each !== victim)
        : () => new Set(others().flatMap(([, partitions]) => partitions)).size === PARTITIONS;
    try {
      await waitFor(`a takeover from the frozen ${name}`, isReplaced, TIMEOUT_MS);
      await sleep(500);
    } finally {
      victim.child.kill('SIGCONT');
    }
  }
}

const HARMS = {
  'kill a worker': (chaos) => chaos.kill('worker'),
  'kill an ingest': (chaos) => chaos.kill('ingest'),
  'kill the coordinator': (chaos) => chaos.kill('coordinator'),
  'freeze a worker': (chaos) => chaos.freeze('worker'),
  'freeze an ingest': (chaos) => chaos.freeze('ingest'),
  async 'two coordinators'(chaos) {
    chaos.wanted.coordinator = 2;
    await waitFor(
      'a standby',
      () => chaos.job.running('coordinator').filter(({ logs }) => logs.length > 1).length === 2,
    );
    await chaos.freeze('coordinator');
    chaos.wanted.coordinator = 1;
  },
  async 'a worker ten times slower'(chaos) {
    const { child } = await chaos.pick('worker');
    for (let turn = 0; turn < 10; turn++) {
      child.kill('SIGSTOP');
      await sleep(270);
      child.kill('SIGCONT');
      await sleep(30);
    }
  },
  async 'a worker joins and one leaves'(chaos) {
    const [joiner] = chaos.job.start('worker');
    await Promise.race([joiner.logged(/assigned/).catch(() => undefined), joiner.exited]);
    expect(await (await chaos.pick('worker')).stop('SIGTERM')).toBe(0);
  },
  async 'S3 errors, stalls and lost replies'({ proxy, random }) {
    const dice = new Random(random.uint32());
    let injected = 0;
    proxy.decide = () => (dice.uniform() < 0.3 ? FAULTS[injected++ % FAULTS.length] : undefined);
    await waitFor('each fault twice', () => injected >= 2 * FAULTS.length);
    proxy.decide = () => undefined;
  },
  async 'kill all brokers'(chaos) {
    if (OWN_BROKERS) return;
    const worker = await chaos.pick('worker');
    await inTurn(async () => {
      await servers.kafka.kill();
      await waitFor('a worker to say that it is not ready', async () => (await worker.get('/readyz')).status === 503);
      expect((await worker.get('/healthz')).status).toBe(200);
      await servers.kafka.start();
    });
  },
};

/** With these, some brokers always stay. */
const BROKER_HARMS = {
  'restart the brokers in turn': () => inTurn(rollBrokers),
  'freeze the first broker': () => inTurn(() => withFrozenBroker(() => sleep(3000))),
};

/** Between them, the two jobs meet every harm even in the short run. */
function harmsFor(turn) {
  const random = new Random(SEED);
  const kinds = Object.keys({ ...HARMS, ...(process.env.VARISTREAM_TEST_FAULTS && !OWN_BROKERS && BROKER_HARMS) });
  const count = Number(process.env.VARISTREAM_TEST_FAULTS ?? kinds.length / 2);
  const deck = [];
  while (deck.length < 2 * count) deck.push(...random.shuffle([...kinds]));
  return deck.slice(turn * count, (turn + 1) * count);
}

function savedStep({ processes }) {
  const isSaved = ({ msg }) => msg === 'checkpoint written';
  return Math.max(0, ...processes.map(({ logs }) => logs.findLast(isSaved)?.step ?? 0));
}

async function suffer(source, changes, harms) {
  const proxy = await startFaultProxy(servers.s3.endpoint);
  onTestFinished(proxy.stop);
  const cluster = { sessionSeconds: SESSION_SECONDS, leaseSeconds: LEASE_SECONDS };
  const job = await newJob(
    source,
    { model: { kind: 'lda', topics: 4, batchSize: 100 }, cluster, ...changes },
    { ...proxy.env, VARISTREAM_S3_TIMEOUT_SECONDS: '2' },
  );
  const random = new Random(SEED, harms.length);
  const chaos = new Chaos(job, proxy, random);
  onTestFinished(() => {
    chaos.isOver = true;
  });
  const supervising = chaos.supervise();
  const unloadable = [];
  let loads = 0;
  const watching = (async () => {
    while (!chaos.isOver && !(await latestVersion(job.store))) await sleep(100);
    for (; !chaos.isOver; loads++, await sleep(250))
      await job.checkpoint().catch((error) => unloadable.push(error.message));
  })();
  for (const [i, harm] of harms.entries()) {
    await sleep(random.below(1000));
    await { ...HARMS, ...BROKER_HARMS }[harm](chaos);
    // The first harm may fall before there is a model. After it, most fall on a job that is moving.
    if (i > 0 && random.below(4) === 0) continue;
    const before = savedStep(job);
    await waitFor(`progress after "${harm}"`, () => savedStep(job) > before, TIMEOUT_MS);
  }
  return {
    job,
    async end() {
      chaos.isOver = true;
      await Promise.all([supervising, watching]);
      expect(unloadable).toEqual([]);
      expect(loads).toBeGreaterThan(harms.length);
      const unfair = job.processes.filter(
        ({ code, output }) =>
          code && code !== 'SIGKILL' && !(code === 1 && FAIR_EXITS.test(output().trim().split('\n').at(-1))),
      );
      expect(unfair.map(({ output }) => output())).toEqual([]);
    },
  };
}

export function faults() {
  const timeout = TIMEOUT_MS + 60_000 * harmsFor(0).length;

  test('an endless job learns each document exactly once', { timeout }, async () => {
    const source = await newTopic(PARTITIONS);
    const documents = documentsOf(1000, SEED);
    await source.send(documents);
    let isFeeding = true;
    onTestFinished(() => {
      isFeeding = false;
    });
    const feeding = (async () => {
      for (; isFeeding; await sleep(250)) {
        documents.push(...documentsOf(100, documents.length));
        await inTurn(() => source.send(documents.slice(-100)));
      }
    })();
    const { job, end } = await suffer(source, {}, harmsFor(0));
    isFeeding = false;
    await feeding;
    await job.accountFor(documents.length);
    await end();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(documents, checkpoint), skipped: 0 });
    console.info(`endless: ${harmsFor(0).length} faults, ${job.processes.length} processes`, checkpoint.counters);
  });

  test('a bounded job learns each document exactly once a pass', { timeout }, async () => {
    const source = await newTopic(PARTITIONS);
    const documents = documentsOf(6000, SEED);
    await source.send(documents);
    // It must outlast the harms; then its passes are lowered to the next but one.
    const { job, end } = await suffer(source, { training: { passes: 1_000_000 } }, harmsFor(1));
    await end();
    await Promise.all(job.running().map((each) => each.stop('SIGKILL')));
    const passes = (await job.checkpoint()).counters.passes + 2;
    job.configure({ training: { passes } });
    await job.succeed(job.host('coordinator', 'worker', 'worker'));
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({
      ...expectedCounters(documents, checkpoint, passes),
      passes,
      skipped: 0,
    });
    console.info(`bounded: ${harmsFor(1).length} faults, ${job.processes.length} processes`, checkpoint.counters);
  });
}
