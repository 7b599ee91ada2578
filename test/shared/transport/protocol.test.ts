import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { positionOf } from '#services/coordinator/initial-state';
import { Ledger } from '#services/coordinator/ledger';
import { grownRound, quorumOf } from '#services/coordinator/round-size';
import { Follower } from '#services/worker/follower';
import { rowOrder, shareOut, windowsOf } from '#services/worker/shuffle';
import { MAX_STALENESS } from '#shared/models/model';
import { sha256 } from '#shared/storage/digest';
import { relate } from '#shared/transport/batches';
import { decodeFrame, encodeFrame, PROTOCOL_VERSION } from '#shared/transport/frame';
import { decodeBody, encodeBody } from '#shared/transport/messages';

const [PARTITIONS, ROWS, WORKERS, TIMEOUT_MS] = [3, 8, 3, 100];
const start = () => Array.from({ length: PARTITIONS }, () => ({ at: 0, batch: 0 }));

/** The real Ledger and Followers, joined by a network that the test controls. The model is a count for each row. */
class World {
  now = 0;
  serial = 0;
  made = 0;
  state = { step: 0, counts: new Array(PARTITIONS * ROWS).fill(0), cursors: start(), pass: 0 };
  snapshots = 0;
  saved = structuredClone(this.state);
  ledger = new Ledger(1, 0, start());
  announcements = [];
  updates = [];
  workers = Array.from({ length: WORKERS }, (_, i) => this.newWorker([i]));

  constructor() {
    this.announce();
  }

  newWorker(partitions) {
    return { follower: new Follower(`w${this.made++}`, TIMEOUT_MS), partitions, heard: 0 };
  }

  announce() {
    const serial = ++this.serial;
    if (this.offered?.index !== this.state.step || this.offered.epoch !== this.ledger.epoch) {
      // As in the publisher, snapshots are numbered anew in each epoch.
      this.snapshots = this.offered?.epoch === this.ledger.epoch ? this.snapshots + 1 : 1;
      this.offered = { serial: this.snapshots, index: this.state.step, meta: {}, epoch: this.ledger.epoch };
      this.ledger.offer(this.offered);
    }
    this.announcements.push({
      ...this.ledger.position(),
      epoch: this.ledger.epoch,
      serial,
      offered: this.offered,
    });
  }

  work(i, rows, behind) {
    const worker = this.workers[i];
    worker.heard = Math.max(worker.heard, this.announcements.length - 1 - behind);
    const news = this.announcements[worker.heard];
    worker.follower.hear(news, worker.partitions, this.now);
    const ranges = [...worker.follower.cursors]
      .filter(([, { at }]) => at < ROWS)
      .map(([partition, { at }]) => ({ partition, from: at, to: { at: Math.min(ROWS, at + rows), batch: 0 } }));
    if (worker.follower.maySend && ranges.length > 0)
      this.updates.push({ ...worker.follower.claim(ranges, news.offered.serial, this.now), read: news.offered });
  }

  deliver(claim) {
    if (!claim) return;
    const verdict = this.ledger.judge(claim, this.state.step);
    if (verdict === 'accepted') {
      expect(this.ledger.snapshotOf(claim)).toBe(claim.read);
      expect(claim.pass).toBe(this.state.pass);
      expect(this.state.step - claim.read.index).toBeLessThanOrEqual(MAX_STALENESS);
      for (const { partition, from, to } of claim.ranges)
        for (let at = from; at < to.at; at++) this.state.counts[partition * ROWS + at]++;
      this.state.step++;
    }
    this.ledger.record(claim, verdict);
    if (this.ledger.cursors.every(({ at }) => at === ROWS)) this.ledger.nextPass();
    Object.assign(this.state, { cursors: this.ledger.cursors, pass: this.ledger.pass });
    this.announce();
  }

  take(index) {
    return this.updates.splice(index % Math.max(1, this.updates.length), 1)[0];
  }

  expectExactlyOnce() {
    const { counts, cursors, pass } = this.state;
    expect(counts.findIndex((count, i) => count !== pass + Number(i % ROWS < cursors[Math.floor(i / ROWS)].at))).toBe(
      -1,
    );
  }
}

const EVENTS = {
  work: (world, a, b) => world.work(a % WORKERS, 1 + (b % 3), 0),
  workOnOldNews: (world, a, b) => world.work(a % WORKERS, 1, b),
  deliver: (world) => world.deliver(world.take(0)),
  reorder: (world, a) => world.deliver(world.take(a)),
  duplicate: (world, a) => world.deliver(world.updates[a % world.updates.length]),
  lose: (world, a) => world.take(a),
  // Assignments may overlap, as they do while a zombie lives.
  reassign: (world, a, b) => {
    world.workers[a % WORKERS].partitions = [0, 1, 2].filter((partition) => (b >> partition) & 1);
  },
  restartWorker: (world, a) => {
    world.workers[a % WORKERS] = world.newWorker(world.workers[a % WORKERS].partitions);
  },
  stepElsewhere: (world, a) => {
    world.state.step += a;
    world.announce();
  },
  wait: (world) => {
    world.now += TIMEOUT_MS + 1;
    world.announce();
  },
  checkpoint: (world) => {
    world.saved = structuredClone(world.state);
  },
  rollBack: (world) => {
    world.state = structuredClone(world.saved);
    world.ledger = new Ledger(world.ledger.epoch + 1, world.state.pass, world.state.cursors);
    world.announce();
  },
};

describe('the protocol', () => {
  test('learns every row exactly once a pass, whatever befalls workers, messages and the coordinator', () => {
    const names = fc.constantFrom(...Object.keys(EVENTS), 'work', 'work', 'work', 'deliver', 'deliver');
    const events = fc.array(fc.tuple(names, fc.nat(20), fc.nat(20)), { maxLength: 150, size: 'max' });
    fc.assert(
      fc.property(events, (list) => {
        const world = new World();
        for (const [name, a, b] of list) {
          EVENTS[name](world, a, b);
          world.expectExactlyOnce();
        }
        // Once the trouble ends, the job must finish.
        for (const [i, worker] of world.workers.entries()) worker.partitions = [i];
        const { pass } = world.state;
        for (let turn = 0; turn < 2 * ROWS; turn++) {
          for (let i = 0; i < WORKERS; i++) world.work(i, 2, 0);
          while (world.updates.length > 0) EVENTS.deliver(world);
          if (turn < 2) EVENTS.wait(world);
        }
        world.expectExactlyOnce();
        expect(world.state.pass).toBeGreaterThan(pass);
      }),
      { seed: 4, numRuns: 200 },
    );
  });

  test('an update of a deposed coordinator is refused, though its position and its snapshot number fit', () => {
    const world = new World();
    world.work(0, 1, 0);
    EVENTS.rollBack(world);
    const [update] = world.updates;
    expect(world.ledger.judge(update, 0)).toBe('epoch');
    expect(world.ledger.judge({ ...update, epoch: 2 }, 0)).toBe('accepted');
  });

  test("an update of the last pass is refused, though it starts at this pass's position", () => {
    const world = new World();
    world.workers[1].partitions = [0];
    world.work(1, 1, 0);
    const late = world.take(0);
    world.workers[0].partitions = [0, 1, 2];
    world.work(0, ROWS, 0);
    EVENTS.deliver(world);
    expect(world.ledger.pass).toBe(1);
    expect(world.ledger.judge(late, 1)).toBe('position');
    expect(world.ledger.judge({ ...late, pass: 1 }, 1)).toBe('accepted');
  });

  test('a ledger or a worker that is driven out of order stops, and does not move', () => {
    const world = new World();
    world.work(0, 2, 0);
    const [update] = world.updates;
    world.ledger.record(update, 'accepted');
    expect(() => world.ledger.record(update, 'accepted')).toThrow(/starts at the model's position/);
    expect(() => world.ledger.snapshotOf({ snapshot: 99 })).toThrow(/snapshot on offer/);
    expect(() => world.workers[0].follower.claim(update.ranges, 1, 0)).toThrow(/where the worker's last one ended/);
  });

  test('a stale refusal halves the round once, though the update that ran ahead is refused too', () => {
    const world = new World();
    world.work(0, 1, 0);
    world.work(0, 1, 0);
    world.state.step += MAX_STALENESS + 1;
    EVENTS.deliver(world);
    world.work(0, 1, 0);
    EVENTS.deliver(world);
    world.work(0, 1, 0);
    expect(world.workers[0].follower.share).toBe(0.5);
    expect(world.updates.map(({ ranges }) => ranges[0].from)).toEqual([0, 1]);
  });

  test('a partition is starved after two stale refusals, until an update of it is accepted', () => {
    const world = new World();
    const starvedAfter = (steps) => {
      world.work(1, 1, 0);
      world.state.step += steps;
      EVENTS.deliver(world);
      return world.ledger.starved();
    };
    expect([MAX_STALENESS + 1, MAX_STALENESS + 1, MAX_STALENESS].map(starvedAfter)).toEqual([[], [1], []]);
  });

  test('batches cut anywhere, and repeated, chain without overlap or hole', () => {
    const range = fc.tuple(fc.nat(30), fc.integer({ min: 1, max: 10 }));
    fc.assert(
      fc.property(fc.array(range), (ranges) => {
        const read = [];
        for (const [from, length] of ranges) {
          if (relate(read.length, { from, to: from + length }) !== 'next') continue;
          const at = read.length;
          read.push(...Array.from({ length }, (_, i) => from + i).filter((offset) => offset >= at));
          expect(read.length).toBeGreaterThan(at);
        }
        expect(read).toEqual(read.map((_, i) => i));
      }),
      { seed: 1 },
    );
  });
});

describe('the shuffled order', () => {
  test('holds every row once', () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(9), { maxLength: 60, size: 'max' }),
        fc.integer({ min: 1, max: 100 }),
        fc.nat(),
        (sizes, partitions, seed) => {
          const read = windowsOf(sizes, partitions, [seed]).flatMap((window) => {
            const rows = window.blocks.flatMap((block) =>
              Array.from({ length: sizes[block] }, (_, row) => `${block}.${row}`),
            );
            return Array.from(rowOrder(window, [seed]), (place) => rows[place]);
          });
          const all = sizes.flatMap((size, block) => Array.from({ length: size }, (_, row) => `${block}.${row}`));
          expect(read.sort()).toEqual(all.sort());
        },
      ),
      { seed: 2 },
    );
  });

  test('mixes every tenth of a sorted partition into one round, and differs between passes', () => {
    const sizes = new Array(1000).fill(100);
    const firstRound = (pass) => {
      const [window] = windowsOf(sizes, 4, [1, pass]);
      return Array.from(
        rowOrder(window, [1, pass]).subarray(0, 256),
        (place) => window.blocks[Math.floor(place / 100)],
      );
    };
    expect(new Set(firstRound(0).map((block) => Math.floor(block / 100))).size).toBe(10);
    expect(firstRound(0)).not.toEqual(firstRound(1));
  });

  // A cursor resumed under another order repeats some rows and skips others, with nothing to show for it.
  test('changes only with the version of the protocol, and a cursor of another version is refused', () => {
    const sizes = Array.from({ length: 200 }, (_, block) => block % 7);
    const orders = [1, 4, 100].flatMap((partitions) =>
      windowsOf(sizes, partitions, [1, 0]).map((window) => [window.blocks, [...rowOrder(window, [1, 0])]]),
    );
    expect([PROTOCOL_VERSION, sha256(JSON.stringify(orders)).slice(0, 16)]).toEqual([3, '45322f3802d79e02']);
    expect(() => positionOf({ meta: { version: 1 } })).toThrow(/position is in version 1/);
  });

  test('leaves no scrap of a round at the end of a pass', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 500, max: 5000 }), { minLength: 1, maxLength: 4 }), (sizes) => {
        for (let left = sizes; left.some((rows) => rows > 0); ) {
          const shares = shareOut(left, 200);
          expect(shares.reduce((sum, rows) => sum + rows)).toBeGreaterThan(130);
          left = left.map((rows, i) => rows - shares[i]);
          expect(Math.min(...left)).toBeGreaterThanOrEqual(0);
        }
      }),
      { seed: 3 },
    );
  });
});

test("rounds start at the model's pace, and grow only while traffic is worth saving", () => {
  const corpus = { endless: false, rows: 1e7, tokens: 1e9 };
  expect(grownRound(200, corpus, 0, 2e7)).toBe(200);
  expect(grownRound(200, corpus, 1e5, 2e7)).toBeGreaterThan(200);
  expect(grownRound(200, corpus, 1e9, 2e7)).toBe(grownRound(200, corpus, 1e10, 2e7));
  expect(grownRound(200, corpus, 1e9, 1e3)).toBe(200);
  expect([1, 2, 3, 32].map((workers) => quorumOf(workers, {}))).toEqual([1, 1, 2, 16]);
  expect(quorumOf(3, { isBrisk: true })).toBe(3);
});

test('a partition with rows that has not been heard from counts as a worker', () => {
  const totals = [50, 50, 50, 0];
  const ledger = new Ledger(
    1,
    0,
    totals.map(() => ({ at: 0, batch: 0 })),
  );
  expect([ledger.countWorkers(totals), ledger.countWorkers()]).toEqual([3, 1]);
  const ranges = [0, 1].map((partition) => ({ partition, from: 0, to: { at: 5, batch: 0 } }));
  ledger.record({ worker: 'a', serial: 1, ranges }, 'accepted');
  expect([ledger.countWorkers(totals), ledger.countWorkers()]).toEqual([2, 1]);
  expect([ledger.countBusyWorkers(totals), ledger.countBusyWorkers([5, 5, 50, 0])]).toEqual([2, 1]);
});

describe('frames', () => {
  const body = {
    sums: {
      dense: { data: Float64Array.of(1.5, -2) },
      words: { data: Float32Array.of(1, 2, 3), keys: Uint32Array.of(7), width: 3 },
    },
    usage: {},
    unknown: { terms: [['__proto__', 2]], authors: [] },
    heldOut: [],
  };

  test('survive any alignment', () => {
    for (let shift = 0; shift < 8; shift++) {
      expect(decodeBody(Buffer.concat([Buffer.alloc(shift), encodeBody(body)]).subarray(shift))).toEqual(body);
    }
  });

  test('that are cut short, or are not frames, are not read', () => {
    const bytes = encodeBody(body);
    for (let length = 0; length < bytes.length; length++) expect(decodeBody(bytes.subarray(0, length))).toBeUndefined();
    expect(decodeFrame(Buffer.from('{"text": "a document on the wrong topic"}'))).toBeUndefined();
  });

  test('of another version are refused by name', () => {
    const bytes = encodeFrame({});
    bytes[4] = 9;
    expect(() => decodeFrame(bytes)).toThrow(/version 9/);
  });
});
