// `score --out`, `compare` and `--names`, as a user runs them.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { parse } from 'csv-parse/sync';
import { parquetReadObjects } from 'hyparquet';
import { beforeAll, expect, test } from 'vitest';
import { encoderOf, writeWhole } from '#services/scorer/export';
import { scoreColumns, scoreTables } from '#services/scorer/score-table';
import { runCli, scratchPaths } from '../../support/cli';
import { plantedCorpus, writeLines } from '../../support/planted';
import { trainOn } from '../../support/training';

const scratch = scratchPaths();
const records = plantedCorpus({ documents: 300, topics: 3 }).records.map((each, d) => ({
  ...each,
  side: d % 3 ? '=a' : 'b',
  size: -d,
}));
const [location, input] = [scratch('model'), writeLines(scratch('input.jsonl'), records)];
const cli = (...args) => runCli(args, { env: { VARISTREAM_THREADS: '1' } });
let model: Awaited<ReturnType<typeof trainOn>>;
beforeAll(async () => {
  model = await trainOn(records, { kind: 'lda', topics: 3 }, location, { training: { passes: 3 } });
});

const READERS = {
  csv: (bytes) =>
    parse(bytes, { columns: true, cast: (value) => (value === '' ? null : Number.isNaN(+value) ? value : +value) }),
  arrow: (bytes) =>
    tableFromIPC(bytes)
      .toArray()
      .map((row) => row.toJSON()),
  parquet: (bytes) => parquetReadObjects({ file: new Uint8Array(bytes).buffer }),
};

test('score --out has the id, the kept columns and the shares of score, and a row for a bad record', async () => {
  const out = scratch('scores.csv');
  const { code, stdout, stderr } = await cli(
    'score',
    location,
    writeLines(scratch('bad.jsonl'), ['{', ...records]),
    '--out',
    out,
    '--keep-columns',
    'size,id,side',
  );
  expect([code, stdout, stderr]).toEqual([0, '', expect.stringContaining('line 1')]);
  const [bad, ...rows] = READERS.csv(readFileSync(out));
  expect(Object.entries(bad)).toEqual([
    ['id', 1],
    ...['size', 'side', 'topic_0', 'topic_1', 'topic_2'].map((name) => [name, null]),
  ]);
  const scores = await model.score(records);
  expect(rows.map(Object.values)).toEqual(
    records.map(({ id, size, side }, d) => [id, size + 0, side.replace('=', "'="), ...scores[d].topics]),
  );
});

const partOf = (ids, kept, scores) => ({ ids, kept: [kept], scores: scoreColumns(scores), rejects: [] });
const write = (file, parts) => writeWhole(file, encoderOf(file)(scoreTables(parts, ['label'], !file.endsWith('csv'))));
const predicted = (label, p) => ({ label, probabilities: { x: p, y: 1 - p } });

test('kept columns keep their order, and no two columns share a name', async () => {
  const [file, names] = [scratch('clash.arrow'), ['label', 'input_label', '2020']];
  const part = { ...partOf(['a'], [], [predicted('x', 1)]), kept: [[1], [2], [3]] };
  await writeWhole(file, encoderOf(file)(scoreTables([part], names, true)));
  const { schema } = tableFromIPC(readFileSync(file));
  expect(schema.names.slice(0, 5)).toEqual(['id', 'input_input_label', 'input_label', '2020', 'label']);
});

test.each(Object.keys(READERS))('a table written in parts is one .%s file', async (format) => {
  const file = scratch(`parts.${format}`);
  await write(file, [
    partOf(['a'], [null], [undefined]),
    partOf(['b', 'c'], [1, 2], [predicted('x', 1), predicted('y', 0.25)]),
    partOf(['d'], [3], [predicted('x', 0.5)]),
  ]);
  const rows = (await READERS[format](readFileSync(file))).map((row) => JSON.parse(JSON.stringify(row)));
  expect(Object.keys(rows[0])).toEqual(['id', 'input_label', 'label', 'probability_x', 'probability_y']);
  expect(rows.map(Object.values)).toEqual([
    ['a', null, null, null, null],
    ['b', 1, 'x', 1, 0],
    ['c', 2, 'y', 0.25, 0.75],
    ['d', 3, 'x', 0.5, 0.5],
  ]);
});

test('a kept column that changes its type is named, and no file is left', async () => {
  const file = scratch('mixed.parquet');
  const parts = [partOf(['a'], [1], [predicted('x', 1)]), partOf(['b'], ['n/a'], [predicted('x', 1)])];
  await expect(write(file, parts)).rejects.toThrow(/"label" begins with numbers, but holds "n\/a" in the row "b"/);
  expect(readdirSync(dirname(file)).filter((name) => name.includes('mixed'))).toEqual([]);
});

test('a missing column, and the input as --out, are refused', async () => {
  const [out, own] = [scratch('scores.csv'), scratch('own.csv')];
  writeFileSync(own, 'text\nsome words\n');
  expect(await cli('score', location, input, '--out', out, '--keep-columns', 'sid')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no column "sid".*"side".*--keep-columns/),
  });
  expect(await cli('score', location, own, '--out', own)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('is the input'),
  });
  expect([existsSync(out), readFileSync(own, 'utf8')]).toEqual([false, 'text\nsome words\n']);
});

test('compare gives the mean of the scores in each group, without empty and ungrouped rows, as the library does', async () => {
  const all = [...records, { text: 'unheard', side: 'b' }, { text: records[0].text }];
  const { stdout, stderr } = await cli(
    'compare',
    location,
    writeLines(scratch('all.jsonl'), all),
    '--by',
    'side',
    '--json',
  );
  const shares = JSON.parse(stdout);
  expect(stderr).toMatch(/1 with no \\"side\\", 1 with no known word/);
  const own = await model.score(records.filter(({ side }) => side === 'b'));
  const mean = own.reduce((total, { topics }) => total + topics[2] / own.length, 0);
  expect(shares.at(-1)).toMatchObject({ topic: 2, group: 'b', share: expect.closeTo(mean, 9), documents: 100 });
  expect(await model.compare(all, { by: 'side' })).toEqual(shares);
  expect(new Set((await model.compare(all, { by: 'side', periods: 8 })).map(({ time }) => time)).size).toBe(8);
});

test('names show in the listings, and a name for no topic is refused', async () => {
  const names = scratch('names.yaml');
  writeFileSync(names, '1: Trade\n');
  expect((await cli('topics', location, '--names', names)).stdout.split('\n')[1]).toMatch(/^1 .*% {2}Trade: zq/);
  expect(model.topics({ names: { 2: 'Health' } }).map(({ name }) => name)).toEqual([undefined, undefined, 'Health']);
  expect(() => model.topics({ names: { 3: 'None' } })).toThrow(/no topic "3". The model has 0 to 2/);
});
