import { existsSync, openSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { ingestFiles } from '#services/local/ingest-files';
import { closeScratchFile, openScratchFile, writeAt } from '#services/local/scratch-file';
import { shuffle } from '#services/local/shuffle';
import { readSpool } from '#services/local/spool';
import { sliceRows } from '#shared/corpus/rows';
import { openRecords } from '#shared/corpus/source/record-source';
import { sum } from '#shared/math/shares';
import { Pool } from '#shared/threads/pool';

test('a sorted input of several runs comes out whole and mixed, and any range of it can be read', async () => {
  const count = 50_000;
  const records = Array.from({ length: count }, (_, row) => ({
    author: `a${row % 11}`,
    time: new Date(1e12 + 1000 * row).toISOString(),
    tokens: Array.from({ length: 40 + (row % 9) }, (_, i) => `w${(row + i) % 500}`),
  }));
  const [pool, files] = [new Pool(2), [0, 1].map(() => openScratchFile(tmpdir()))];
  const needs = { content: 'text', time: 'required', author: 'required', label: 'unused' };
  const ingestion = await ingestFiles(
    await openRecords(records, { options: {}, needs, purpose: 'train' }),
    {},
    files[0],
    pool,
    () => undefined,
  );
  expect(Number(ingestion.file.end[0])).toBeGreaterThan(2 * 4 * 2 ** 20);
  const { lexicon } = await ingestion.census.lexicon({});
  const plan = { lexicon, seed: 1, heldOutShare: 0.1, runs: files[1], onProgress: () => undefined };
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

async function spoolOf(records, options, threads) {
  const [pool, files] = [new Pool(threads), [0, 1].map(() => openScratchFile(tmpdir()))];
  const needs = { content: 'text', time: 'required', author: 'unused', label: 'unused' };
  const source = await openRecords(records, { options, needs, purpose: 'train' });
  const ingestion = await ingestFiles(source, {}, files[0], pool, () => undefined);
  const { lexicon } = await ingestion.census.lexicon(options);
  const plan = { lexicon, seed: 1, heldOutShare: 0, runs: files[1], onProgress: () => undefined };
  const { spool, tokens } = await shuffle(ingestion, plan, pool);
  const rows = readSpool(spool, 0, spool.rows);
  await pool.close();
  files.forEach(closeScratchFile);
  const bagOf = (year) => {
    const row = rows.times.indexOf(Date.UTC(year));
    const { terms, counts } = sliceRows(rows, row, row + 1);
    return Object.fromEntries(Array.from(terms, (term, i) => [lexicon.terms[term], counts[i]]));
  };
  return { rows, tokens, bagOf, numberings: ingestion.numberings.terms.length };
}

test('large and fractional counts survive, and the forms of a stem become one entry', async () => {
  const records = [
    { time: 2001, tokens: { oats: 255, rye: 256, barley: 0.5, wheat: 1e6 } },
    { time: 2002, text: `${'running '.repeat(200)}${'runs '.repeat(100)}oats` },
  ];
  const { bagOf, tokens } = await spoolOf(records, { stem: true }, 1);
  expect([bagOf(2001), bagOf(2002)]).toEqual([records[0].tokens, { running: 300, oats: 1 }]);
  expect(tokens).toBe(1_000_812.5);
});

test('terms are still right after a thread has forgotten its numbering', async () => {
  const rare = (row) => Array.from({ length: 270 }, (_, i) => `${row}-${i}`);
  const records = Array.from({ length: 1100 }, (_, row) => ({
    time: 1000 + row,
    tokens: [...rare(row), `word${row % 100}`],
  }));
  const { bagOf, numberings } = await spoolOf(records, { minDocuments: 2 }, 1);
  expect(numberings).toBe(2);
  for (let row = 0; row < 1100; row += 7) expect(bagOf(1000 + row)).toEqual({ [`word${row % 100}`]: 1 });
});

test.runIf(existsSync('/dev/full'))('a full disk is said at the failed write, with the cure', () => {
  const file = { descriptor: openSync('/dev/full', 'w'), folder: '/scratch' };
  expect(() => writeAt(file, new Uint32Array(4), 0)).toThrow(/spool in \/scratch \(ENOSPC\).*--spool/);
  closeScratchFile(file);
});
