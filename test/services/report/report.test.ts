import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { classesOf } from '#services/report/classes';
import { clusterOrder } from '#services/report/correlations';
import { excerptOf } from '#services/report/excerpt';
import { gridOf } from '#services/report/tables';
import { storedTopicTrends } from '#services/trend/trend';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { sum } from '#shared/math/shares';
import { runCli } from '../../support/cli';
import { labelledTable } from '../../support/labelled';
import { plantedCorpus, writeLines } from '../../support/planted';
import { reportAt, scratch, trainAndReport } from './support';

/** The page keeps four digits. */
const near = (value) => expect.toSatisfy((found) => Math.abs(found - value) <= 6e-4 * Math.abs(value));

describe('a topic model', () => {
  const { records } = plantedCorpus({ documents: 500 });
  let made: Awaited<ReturnType<typeof trainAndReport>>;
  beforeAll(async () => {
    made = await trainAndReport(records, { kind: 'dapper', topics: 5, personas: 3 });
  });

  test('has the coherence of evaluate', async () => {
    const { topicCoherence } = await made.model.evaluate(records);
    expect(made.report.topics.list.map(({ coherence }) => coherence)).toEqual(topicCoherence.map(near));
  });

  test('quotes documents that score puts near the top, with their authors and times', async () => {
    const scores = await made.model.score(records);
    for (const { topic, documents } of made.report.topics.list) {
      const shares = scores.map(({ topics }) => topics[topic]).sort((a, b) => b - a);
      expect(documents).toHaveLength(3);
      for (const { id, text, authors, time, share } of documents) {
        const row = records.findIndex((record) => record.id === id);
        expect([text, authors, time]).toEqual([
          records[row].text,
          [records[row].author],
          Date.parse(records[row].time),
        ]);
        expect(share).toEqual(near(scores[row].topics[topic]));
        expect(scores[row].topics[topic]).toBeGreaterThanOrEqual(shares[20]);
      }
    }
  });

  test('has the bands of trend, from the checkpoint alone', async () => {
    const { topics } = await reportAt(made.location);
    expect(topics.trend.from).toBe('training');
    for (const [k, trend] of storedTopicTrends(await loadCheckpoint(made.location)).entries()) {
      const points = trend.points.filter(({ forecast }) => !forecast);
      for (const key of ['rate', 'low', 'high'])
        expect(topics.list[k].band[key]).toEqual(points.map((point) => near(point[key])));
    }
  });

  test("draws the personas table's shares", () => {
    const rows = made.model.table('personas');
    expect(made.report.personas.list).toHaveLength(3);
    for (const { persona, topics } of made.report.personas.list) {
      const own = rows.filter((row) => row.persona === persona);
      for (const { topic, shares } of topics) expect(shares).toEqual(own.map((row) => near(row[`topic_${topic}`])));
    }
  });

  test('counts unreadable rows, and takes rows without a time or an author', async () => {
    const notes = [];
    const bare = records.slice(0, 50).map(({ text }) => ({ text }));
    const report = await reportAt(made.location, [...bare, '{broken'], (note) => notes.push(note));
    expect(report.input).toEqual({ rows: 50, rejected: 1 });
    expect(notes.join()).toMatch(/1 of 51 rows.*line 51/);
    expect(report.topics.trend.from).toBe('training');
  });

  test('refuses an input in which the model knows no word', async () => {
    await expect(reportAt(made.location, [{ text: 'wholly strange words' }])).rejects.toThrow(/knows/);
  });

  test('is written by the command, which names the file and replaces only a page', async () => {
    const [out, input] = [scratch('page.html'), writeLines(scratch('input.jsonl'), records.slice(0, 50))];
    const run = await runCli(['report', made.location, input, '--out', out, '--title', 'Mine', '--threads', 1]);
    expect([run.code, run.stdout]).toEqual([0, `Open ${out} in a browser.\n`]);
    expect(readFileSync(out, 'utf8')).toContain('"title":"Mine"');
    const wrong = scratch('data.jsonl');
    expect((await runCli(['report', made.location, '--out', wrong])).stderr).toContain('must end in .html');
    expect(existsSync(wrong)).toBe(false);
  });
});

test.each([
  { kind: 'gpc', inducing: 12 },
  { kind: 'logistic', positive: 'b' },
])("the reliability bins of $kind add up to its scores' confidence and error", async (settings) => {
  const records = labelledTable(['b', '__proto__', 'a'], 400);
  const { model, report } = await trainAndReport(records, settings);
  const { error, confusion } = await model.evaluate(records);
  const confidences = (await model.score(records)).map(({ probabilities }) =>
    Math.max(...Object.values(probabilities)),
  );
  const mean = (of) => sum(report.classes.reliability.map((bin) => bin.rows * of(bin))) / records.length;
  expect(mean(({ accuracy }) => 1 - accuracy)).toBeCloseTo(error, 9);
  expect(mean(({ confidence }) => confidence)).toBeCloseTo(sum(confidences) / records.length, 5);
  const { labels } = report.classes;
  const cell = (truth, guess) => new Map(Object.entries(confusion[truth])).get(guess) ?? 0;
  expect(report.classes.confusion).toEqual(labels.map((truth) => labels.map((guess) => cell(truth, guess))));
});

test('the rarest of many classes are summed, and no row is lost', () => {
  const named = Object.fromEntries(Array.from({ length: 50 }, (_, c) => [`c${c}`, { c0: 1, [`c${c}`]: c + 1 }]));
  const { labels, confusion } = classesOf(named);
  expect(labels).toEqual(Array.from({ length: 30 }, (_, c) => `c${c + 20}`));
  expect(sum(confusion.flat())).toBe((50 * 51) / 2 + 49);
});

test('topics of one block stand together in the map', () => {
  const property = fc.property(fc.array(fc.nat(4), { minLength: 1, maxLength: 30 }), (blocks) => {
    const order = clusterOrder(blocks.map((a) => blocks.map((b) => (a === b ? 0.6 : -0.1))));
    expect(order.toSorted((a, b) => a - b)).toEqual([...blocks.keys()]);
    expect(order.filter((k, i) => blocks[k] !== blocks[order[i - 1]])).toHaveLength(new Set(blocks).size);
  });
  fc.assert(property, { seed: 1 });
});

test("an excerpt is the stretch with the topic's words, and is cut between characters", () => {
  const filler = 'Nothing much is said here. '.repeat(40);
  expect(excerptOf(`${filler}Wheat and\nbarley. ${filler}`, new Set(['wheat', 'barley']))).toMatch(
    /^… Nothing.*Wheat and barley.* …$/,
  );
  for (const start of ['', 'a']) expect(excerptOf(start + '𠮷'.repeat(500), new Set()).isWellFormed()).toBe(true);
});

test('a long table keeps its largest rows, and says how many there were', () => {
  const values = Array.from({ length: 6000 }, (_, i) => i);
  const { rows, total } = gridOf('long', { columns: [{ name: 'n', kind: 'number', values }] }, values);
  expect([rows.length, total, rows[0], rows.at(-1)]).toEqual([5000, 6000, [5999], [1000]]);
});
