// Damaged copies of every format must give rows or an InputError. VARISTREAM_FUZZ_RUNS makes the search longer.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tarOf, workbookParts, zipOf } from './archives.js';
import { MBOX, TEXT_EXPORTS } from './export-samples.js';
import { fixture, read, scratchFiles, TABLE, times } from './support.js';

const { file } = scratchFiles();
const RUNS = Number(process.env.VARISTREAM_FUZZ_RUNS ?? 15);

/** Changes a few bytes, or cuts or repeats a stretch. */
function damage(sound, seed) {
  let state = 1 + seed;
  const below = (limit) => {
    state = (state * 48271) % 2147483647;
    return (state >> 4) % limit;
  };
  times(3, () => below(1));
  const [bytes, at] = [Buffer.from(sound), below(sound.length)];
  if (below(4) === 0) return Buffer.concat([bytes.subarray(0, at), bytes.subarray(below(bytes.length))]);
  for (let left = below(3); left >= 0; left--) bytes[below(bytes.length)] = [0, 255, 127, below(256)][below(4)];
  return bytes;
}

const workbook = workbookParts(
  ['<c t="s"><v>0</v></c><c r="B1" t="str"><v>date</v></c>', '<c><v>1</v></c><c s="1"><v>9</v></c>'],
  ['<t>text</t>'],
);
const inWorkbook = (name) => [name, workbook[name], (bytes) => zipOf({ ...workbook, [name]: bytes })];
const LOG =
  '{"protocol":{"readerFeatures":[]}}\n{"add":{"path":"a","partitionValues":{"b":"c"}}}\n{"remove":{"path":"b"}}\n';

test.each(
  [
    ...`prose.zst rows.jsonl.bz2 rows.jsonl.xz polars.arrow polars-lz4.arrows documents-zstd.feather nested.feather types.arrow
  polars.parquet nested.parquet documents-spark.parquet`
      .split(/\s+/)
      .map((name) => [name, readFileSync(fixture(name))]),
    ['zip', zipOf({ 'a.txt': 'oats', 'b.txt': 'rye' })],
    ['tar', tarOf({ 'a.txt': 'oats', 'b.txt': 'rye' })],
    ['mbox', MBOX],
    ['a Delta log', LOG, (bytes) => zipOf({ [`_delta_log/${'0'.repeat(20)}.json`]: bytes, a: 'text\noats', b: '' })],
    ...Object.keys(workbook).map(inWorkbook),
    ...Object.entries(TEXT_EXPORTS).map(([name, [text]]) => [name, text]),
  ].map(([name, sound, wrap = (bytes) => bytes]) => ({ name, sound: Buffer.from(sound), wrap })),
)(
  '$name',
  async ({ name, sound, wrap }) => {
    const isTable = /^(?:nested|types)/.test(name);
    const settings = {
      language: 'none',
      ...(isTable && {
        needs: { ...TABLE, label: 'unused' },
        excludeColumns: name === 'types.arrow' ? 'interval,twice' : undefined,
      }),
    };
    const faults = [];
    for (let seed = 0; seed < RUNS; seed++) {
      const error = await read(file('a', wrap(damage(sound, seed))), settings).then(
        () => undefined,
        (thrown) => thrown,
      );
      if (error && error.name !== 'InputError') faults.push(`seed ${seed}: ${error.stack}`);
    }
    expect(faults).toEqual([]);
  },
  1000 * RUNS + 30_000,
);
