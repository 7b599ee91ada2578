import { readFileSync } from 'node:fs';
import { tableFromIPC } from 'apache-arrow';
import { parse } from 'csv-parse/sync';
import { asyncBufferFromFile, parquetReadObjects } from 'hyparquet';
import { beforeAll, expect, test } from 'vitest';
import { sum } from '#shared/math/shares';
import { parseLines, runCli, scratchPaths, startCli } from '../../support/cli';
import { plantedCorpus, writeLines } from '../../support/planted';
import { trainOn } from '../../support/training';

const path = scratchPaths();
const FORMULA = '=HYPERLINK("x")\u001b[2J';
const records = plantedCorpus().records.map((record) =>
  record.author === 'author 0' ? { ...record, author: FORMULA } : record,
);
const [corpus, out] = [writeLines(path('corpus.jsonl'), records), path()];
let model;
beforeAll(async () => {
  model = await trainOn(records, { kind: 'dapper', topics: 5, personas: 3 }, out, { training: { passes: 3 } });
});

const jsonOf = async (...args) => JSON.parse((await runCli([...args, '--json'])).stdout);

test('score gives a line a row, in order, as the library does, and says which it could not read', async () => {
  const { code, stdout, stderr } = await runCli([
    'score',
    out,
    writeLines(path('mixed.jsonl'), records.toSpliced(2, 0, '{broken')),
  ]);
  const lines = parseLines(stdout);
  expect([code, stderr]).toEqual([0, expect.stringContaining('line 3')]);
  expect(lines[2]).toEqual({ id: '3', error: expect.any(String) });
  expect(lines.toSpliced(2, 1)).toEqual(await model.score(records));
});

test('score exits quietly when its reader goes away', async () => {
  const { child, finished } = startCli(['score', out, ...new Array(8).fill(corpus)]);
  child.stdout.once('data', () => child.stdout.destroy());
  const { code, stderr } = await finished;
  expect([
    code,
    parseLines(stderr).filter(({ level }) => level !== 'info' && model.info.kernels !== 'typescript'),
  ]).toEqual([0, []]);
});

test('inspect, topics and evaluate print what the library gives', async () => {
  expect(await jsonOf('inspect', out)).toEqual(model.info);
  expect(await jsonOf('topics', out, '--top', 3, '--at', '2003')).toEqual(model.topics({ top: 3, at: '2003' }));
  expect((await jsonOf('evaluate', out, corpus)).completion).toBeCloseTo((await model.evaluate(records)).completion, 9);
  expect((await runCli(['topics', out])).stdout.split('\n')[4]).toContain(model.topics()[4].words[0].term);
});

test("personas and authors are listed, and an author's name cannot drive the terminal", async () => {
  const personas = await jsonOf('personas', out);
  expect(sum(personas.map(({ share }) => share))).toBeCloseTo(1, 6);
  for (const { authors, periods } of personas) {
    expect(new Set(authors.slice(0, 5).map(({ author }) => (Number(author.split(' ')[1]) || 0) % 3)).size).toBe(1);
    expect([periods[0].from, periods.at(-1).to]).toEqual(['2000-01-01T00:00:00.000Z', '2007-01-01T00:00:00.000Z']);
  }
  const { stdout } = await runCli(['authors', out]);
  expect(stdout).toContain('=HYPERLINK("x")\\u001b[2J');
  expect(stdout.trim().split('\n')).toHaveLength(30);
});

test('export writes the same table in every format, and each topic sums to 1 at each time', async () => {
  const at = ['2001', '2030-05-01'];
  const expected = model.table('topics', { at });
  for (const time of new Set(expected.map((row) => +row.time))) {
    expect(sum(expected.filter((row) => +row.time === time).map((row) => row.topic_4))).toBeCloseTo(1, 9);
  }
  const readers = {
    csv: (file) => parse(readFileSync(file), { columns: true, cast: true }),
    arrow: (file) =>
      tableFromIPC(readFileSync(file))
        .toArray()
        .map((row) => row.toJSON()),
    parquet: async (file) => parquetReadObjects({ file: await asyncBufferFromFile(file) }),
  };
  for (const [ending, read] of Object.entries(readers)) {
    const file = path(`topics.${ending}`);
    expect((await runCli(['export', out, 'topics', '--out', file, '--at', at[0], '--at', at[1]])).code).toBe(0);
    expect((await read(file)).map((row) => ({ ...row, time: new Date(row.time) }))).toEqual(expected);
  }
});

test('exported CSV cannot start a formula, and a wrong table or ending is refused', async () => {
  const file = path('authors.csv');
  await runCli(['export', out, 'authors', '--out', file]);
  expect(parse(readFileSync(file), { columns: true }).map(({ author }) => author)).toContain(`'${FORMULA}`);
  expect((await runCli(['export', out, 'people', '--out', file])).stderr).toMatch(/It has: topics, personas, authors/);
  expect((await runCli(['export', out, 'topics', '--out', path('topics.xls')])).stderr).toMatch(/End it in \.csv/);
});
