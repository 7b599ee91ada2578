import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { syntheticCorpus } from '../../bench/synthetic-corpus.js';
import { parseLines, runCli, scratchPaths } from '../../support/cli.js';
import { jsonLines, scratchFiles } from './support.js';

const [{ file }, scratch] = [scratchFiles(), scratchPaths()];

test('a spreadsheet export in a pipe trains, scores and evaluates as the clean file does', async () => {
  const corpus = syntheticCorpus({ words: 20_000 });
  const records = parseLines(Buffer.concat([...corpus.blocks()]).toString()).map((record, row) => ({
    ...record,
    id: String(2n ** 60n + BigInt(row)),
    text: `${record.text} "Café";\nnaïve${'s'.repeat(row % 3)}`,
  }));
  const line = ({ id, author, time, text }) =>
    [id, author, time.replace(/(\d+)-(\d+)-(\d+)T(.*)Z/, '$3/$2/$1 $4'), `"${text.replaceAll('"', '""')}"`].join(';');
  const sheet = ['\ufeffJournals;;;', '', ' ID ;User;Created At;BODY', ...records.map(line), ';;;'].join('\r\n');
  const inputs = [
    { path: file('clean.jsonl', jsonLines(records)), env: { TZ: 'UTC' } },
    { path: '-', input: gzipSync(Buffer.from(sheet, 'utf16le')), env: { TZ: 'Pacific/Kiritimati' } },
  ];

  const results = [];
  for (const { path, ...settings } of inputs) {
    const run = async (...args) => {
      const result = await runCli([...args, '--threads', 1], settings);
      expect(result.code, result.stderr).toBe(0);
      return result;
    };
    const out = scratch();
    const { stderr } = await run('train', 'dapper', path, '--out', out, '--topics', 4, '--personas', 2, '--passes', 1);
    const [scored, evaluated] = await Promise.all([run('score', out, path), run('evaluate', out, path, '--json')]);
    results.push({ stderr, scores: parseLines(scored.stdout), figures: JSON.parse(evaluated.stdout) });
  }
  const [clean, messy] = results;
  expect(clean.scores.map(({ id }) => id)).toEqual(records.map(({ id }) => id));
  expect(messy.scores).toEqual(clean.scores);
  expect(messy.figures).toEqual(clean.figures);
  expect(messy.stderr).toMatch(/BODY.*User.*Created At/);
});
