import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { openRecords } from '#services/library/record-source';
import { ingestFiles } from '#services/local/ingest-files';
import { closeScratchFile, openScratchFile } from '#services/local/scratch-file';
import { shuffle } from '#services/local/shuffle';
import { readSpool } from '#services/local/spool';
import { sliceRows } from '#shared/corpus/rows';
import { sum } from '#shared/math/shares';
import { Pool } from '#shared/threads/pool';

test('a sorted input of several runs comes out whole and mixed, and any range of it can be read', async () => {
  const count = 30_000;
  const records = Array.from({ length: count }, (_, row) => ({
    author: `a${row % 11}`,
    time: new Date(1e12 + 1000 * row).toISOString(),
    tokens: Array.from({ length: 40 + (row % 9) }, (_, i) => `w${(row + i) % 500}`),
  }));
  const [pool, files] = [new Pool(2), [0, 1, 2].map(() => openScratchFile(tmpdir()))];
  const needs = { content: 'text', time: 'required', author: 'required', label: 'unused' };
  const ingestion = await ingestFiles(
    await openRecords(records, { options: {}, needs, purpose: 'train' }),
    files[0],
    pool,
    () => undefined,
  );
  expect(ingestion.bytes).toBeGreaterThan(2 * 4 * 2 ** 20);
  const { lexicon } = await ingestion.census.lexicon({});
  const plan = { lexicon, seed: 1, heldOutShare: 0.1, runs: files[1], shuffled: files[2], onProgress: () => undefined };
  const { spool, heldOut, watched } = await shuffle(ingestion, plan, pool);
  const rows = readSpool(spool, 0, spool.rows);
  const numberOf = (time) => (time - 1e12) / 1000;
  const numbers = rows.times.map(numberOf);

  expect(new Set(numbers).size + heldOut).toBe(count);
  expect(Math.abs(heldOut / count - 0.1)).toBeLessThan(0.01);
  expect(watched.times.map(numberOf).filter((number) => numbers.includes(number))).toHaveLength(0);
  for (let start = 0; start + 1000 < rows.count; start += 1000) {
    expect(Math.abs(sum(numbers.subarray(start, start + 1000)) / 1000 / count - 0.5)).toBeLessThan(0.04);
  }
  for (let row = 0; row < rows.count; row += 97) {
    const { terms, authors } = sliceRows(rows, row, row + 1);
    expect(Array.from(terms, (term) => lexicon.terms[term]).sort()).toEqual(records[numbers[row]].tokens.toSorted());
    expect(lexicon.authors[authors[0]]).toBe(records[numbers[row]].author);
  }
  for (const [from, to] of [
    [0, 1],
    [63, 65],
    [64, 128],
    [12_345, 14_000],
    [spool.rows - 3, spool.rows],
  ]) {
    expect(readSpool(spool, from, to)).toEqual(sliceRows(rows, from, to));
  }
  await pool.close();
  files.forEach(closeScratchFile);
});
