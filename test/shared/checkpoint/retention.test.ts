import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keptVersions } from '#shared/checkpoint/read';
import { retentionOf, stillKept } from '#shared/checkpoint/retention';
import { listVersions, removeUndone } from '#shared/checkpoint/versions';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { Random } from '#shared/math/random';
import { DirectoryStore } from '#shared/storage/directory';
import { runCli, scratchPaths } from '../../support/cli.js';
import { sampleCheckpoint } from './sample.js';

const scratch = scratchPaths();
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.parse('2030-01-01T09:30:00Z');

/** Writes a checkpoint at each time, which is also its version. Gives the earlier ones that are left. */
function keptAfter(times, retention) {
  let earlier = [];
  for (let i = 1; i < times.length; i++) {
    const replaced = { version: times[i - 1], replacedAt: new Date(times[i]).toISOString() };
    earlier = stillKept([replaced, ...earlier], retention, false, times[i]);
  }
  return earlier;
}

test.each([1, 2, 3, 4])('what stays of irregular checkpoints is what all of history says should (seed %i)', (seed) => {
  const random = new Random(seed);
  const times = [START];
  // Mostly minutes apart, with idle spells of up to three days.
  for (let i = 0; i < 3000; i++) times.push(times[i] + 3 * MINUTE + random.below(i % 300 ? 20 * MINUTE : 3 * DAY));
  const asEachBegan = (period, count) =>
    times.filter((time, i) => i === 0 || Math.floor(time / period) < Math.floor(times[i + 1] / period)).slice(-count);
  const [keepHourly, keepDaily] = [1 + random.below(30), 1 + random.below(20)];
  const expected = new Set([...times.slice(-3, -1), ...asEachBegan(HOUR, keepHourly), ...asEachBegan(DAY, keepDaily)]);
  const kept = keptAfter(times, { keep: 3, keepHourly, keepDaily });
  expect(kept.map(({ version }) => version)).toEqual([...expected].sort((a, b) => b - a));
});

test('by default an endless job can go back a day by the hour and two weeks by the day, and others keep only the newest', () => {
  const times = Array.from({ length: 30 * 24 * 12 }, (_, i) => START + 5 * MINUTE * i);
  const kept = keptAfter(times, retentionOf({ keep: 3 }, true));
  const age = (keptAs) => times.at(-1) - kept.findLast((entry) => entry.keptAs === keptAs).version;
  expect([Math.ceil(age('hourly') / HOUR), Math.ceil(age('daily') / DAY)]).toEqual([24, 14]);
  expect(kept.length).toBeLessThanOrEqual(2 + 24 + 14);
  expect(keptAfter(times, retentionOf({ keep: 3 }, false))).toHaveLength(2);
  expect(keptAfter(times, retentionOf({ keep: 3, keepHourly: 0, keepDaily: 0 }, true))).toHaveLength(2);
});

test('undone checkpoints outlast all pruning, and go when asked, under a running writer', async () => {
  const store = new DirectoryStore(scratch('undone'));
  const writer = await CheckpointWriter.open(store, { keep: 3 });
  const write = async (restored) => (await writer.write({ ...sampleCheckpoint(), done: true }, restored)).version;
  const [good, ...bad] = [await write(), await write(), await write()];
  await write(good);
  expect(await keptVersions(store)).toHaveLength(4);
  for (let i = 0; i < 5; i++) await write();
  const reasons = async () => (await listVersions(store)).map(({ keptAs }) => keptAs);
  expect(await reasons()).toEqual(['latest', 'recent', 'recent', 'undone', 'undone']);
  // The writer has made its next folder, and has yet to put a file there.
  const begun = join(store.location, 'checkpoints/begun');
  mkdirSync(begun);
  expect((await removeUndone(store)).sort()).toEqual(bad);
  expect(existsSync(begun)).toBe(true);
  expect(await reasons()).toEqual(['latest', 'recent', 'recent']);
  await write();
  await write();
  expect(await keptVersions(store)).toHaveLength(3);
});

test('`versions` lists a damaged checkpoint beside the whole ones, and names an empty location', async () => {
  const location = scratch('listed');
  const writer = await CheckpointWriter.open(new DirectoryStore(location), { keep: 3 });
  const [first, second] = [await writer.write(sampleCheckpoint()), await writer.write(sampleCheckpoint())];
  rmSync(join(location, 'checkpoints', second.version, 'manifest.json'));
  expect(JSON.parse((await runCli(['versions', location, '--json'])).stdout)).toMatchObject([
    { version: second.version, keptAs: 'latest', error: expect.stringMatching(/manifest.json is missing/) },
    { version: first.version, keptAs: 'recent', documents: sampleCheckpoint().counters.documents },
  ]);
  expect((await runCli(['versions', location])).stdout).toMatch(/^version +written.*\n.*damaged.*\n.*recent\n$/);
  const empty = await runCli(['versions', scratch('nothing')]);
  expect(empty).toMatchObject({ code: 2, stderr: expect.stringMatching(/There is no checkpoint at/) });
});
