import { beforeAll, expect, test } from 'vitest';
import { loadModel, train } from '#services/library/index';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { runCli } from '../../support/cli';
import { documentsOn, OLD_SUBJECTS, subjectOf, withSpam, withSubject } from '../../support/subjects.js';
import { trainOn } from '../../support/training';
import { reportAt, reportOpener, scratch } from '../report/support';

const open = await reportOpener();
const older = documentsOn(OLD_SUBJECTS, 1500, 1);
const newer = [...withSubject('comet', 1000, 2), ...withSpam(1000, 4)].map((each) => ({
  ...each,
  time: each.time.replace('2020', '2021'),
}));
const subjectsOf = (model) => model.topics({ top: 5 }).map(({ words }) => subjectOf(words.map(({ term }) => term)));
const places = {};

async function carryOn(kind, from, model, records = newer) {
  const out = scratch('newer');
  await trainOn(records, { kind, ...model }, out, { training: { passes: 2, from } });
  return out;
}

beforeAll(async () => {
  for (const kind of ['lda', 'dapper', 'ctm', 'cdtm']) {
    const base = scratch('base');
    await trainOn(older, { kind, topics: 6 }, base, { training: { passes: 6 } });
    places[kind] = { base, continued: await carryOn(kind, base, { maxTopics: 8 }) };
  }
});

test.each(['lda', 'dapper', 'ctm', 'cdtm'])('%s with --from gives a subject a slot, and a flood none', async (kind) => {
  const [base, model] = await Promise.all(Object.values(places[kind]).map((place) => loadModel(place)));
  expect(base.events()).toEqual([]);
  expect(subjectsOf(model)).toEqual([...subjectsOf(base), 'comet', undefined]);
  expect(model.info.generations).toEqual([1, 1, 1, 1, 1, 1, 1, 0]);
  expect(model.events().map(({ kind, words }) => [kind, subjectOf(words)])).toEqual([
    ['flood', 'spam'],
    ['birth', 'comet'],
  ]);
  const { documents, heldOut, skipped } = model.info;
  expect(documents).toBe(2 * (newer.length - heldOut - skipped));
  expect(skipped).toBeGreaterThan(850);
  expect((await model.evaluate(withSubject('comet', 50, 8))).completion).toBeGreaterThan(-6);
  const report = await reportAt(places[kind].continued, newer.slice(0, 200));
  expect([report.topics.list.length, report.events.length]).toEqual([7, 2]);
  if (kind === 'ctm') expect(report.correlations.matrix).toHaveLength(7);
});

test('a model that is continued again keeps its events, their times and its slots', async () => {
  const { continued } = places.lda;
  const again = await carryOn('lda', continued, {}, withSubject('whale', 1000, 6));
  const [before, after] = await Promise.all([continued, again].map((place) => loadModel(place)));
  expect(after.events().slice(0, 2)).toEqual(before.events());
  expect(subjectsOf(after).slice(6)).toEqual(['comet', 'whale']);
  expect((await loadCheckpoint(again)).state.tensors.floods).toBeUndefined();
  const full = await loadModel(await carryOn('lda', again, {}, withSubject('tiger', 1000, 8)));
  expect(full.info.warnings.join()).toMatch(/No slot is free for a new subject \(tiger.*larger --max-topics/);
});

test('fewer slots than topics are refused', async () => {
  const training = train({ model: { kind: 'lda', topics: 6, maxTopics: 5 }, documents: older, out: scratch('model') });
  await expect(training).rejects.toThrow(/--max-topics.*at least the model's 6 topics/);
  await expect(carryOn('lda', places.lda.continued, { maxTopics: 6 })).rejects.toThrow(/at least the model's 7 topics/);
});

test('the commands list events and empty slots', async () => {
  const { continued } = places.dapper;
  const [events, json, topics] = await Promise.all(
    [['events'], ['events', '--json'], ['topics']].map(([name, ...flags]) => runCli([name, continued, ...flags])),
  );
  expect(events.stdout).toMatch(/A flood of \d+ near-copies.*\n.*Topic 6 was born from text of 2021-.*: comet/);
  expect(JSON.parse(json.stdout)).toEqual((await loadModel(continued)).events());
  expect(topics.stdout).toMatch(/7 +0\.0% {2}\(empty\)/);
});

test.skipIf(!open)("the report's page has the events, and marks a birth", async () => {
  const page = await open(await reportAt(places.dapper.continued), { hash: '#topic-6' });
  expect(await page.locator('#events tbody tr').allTextContents()).toEqual([
    expect.stringContaining('Topic 6 was born'),
    expect.stringContaining('A flood'),
  ]);
  await expect.poll(() => page.locator('#events .chart circle').count()).toBe(2);
  await expect.poll(() => page.locator('.topic-detail .marker').count()).toBe(1);
});
