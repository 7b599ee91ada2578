import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { BIN, parseLines, runCli, scratchPaths } from '../../support/cli.js';
import { plantedCorpus } from '../../support/planted.js';
import { trainOn } from '../../support/training.js';

const location = scratchPaths()();
const { records } = plantedCorpus({ documents: 200 });
const texts = records.slice(0, 3).map(({ text, tokens }) => text ?? tokens.join(' '));
beforeAll(() => trainOn(records, { kind: 'lda', topics: 4 }, location, { training: { passes: 1 } }));

test.each([
  ['JSON Lines', '', texts.map((text) => `${JSON.stringify({ text })}\n`)],
  ['CSV', 'id,text\r\n', texts.map((text, i) => `${i},"${text.replace(' ', '\n')}"\r\n`)],
  ['plain text', '', texts.map((text) => `${text}\n`)],
])('%s in a pipe that stays open is scored row by row, as a whole file is', async (_, header, rows) => {
  const child = spawn(process.execPath, [BIN, 'score', location, '-', '--threads', '1']);
  onTestFinished(() => void child.kill());
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  child.stdin.write(header);
  const scores = [];
  for (const row of rows) {
    // In two parts, with a pause longer than the reader's, so that it meets half a row.
    child.stdin.write(row.slice(0, -8));
    await new Promise((resolve) => setTimeout(resolve, 300));
    child.stdin.write(row.slice(-8));
    scores.push(JSON.parse((await lines.next()).value));
  }
  child.stdin.end();
  expect((await lines.next()).done).toBe(true);
  expect(scores).toEqual(
    parseLines((await runCli(['score', location, '-'], { input: header + rows.join('') })).stdout),
  );
});

test.each(['{"title": "unusual"}', '{"cut'])('a first line of %s does not fix the columns', async (first) => {
  const child = spawn(process.execPath, [BIN, 'score', location, '-', '--format', 'jsonl', '--threads', '1']);
  onTestFinished(() => void child.kill());
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const row = `${JSON.stringify({ id: 'a', title: 'unusual', content: texts[0] })}\n`;
  child.stdin.write(`${first}\n`);
  await lines.next();
  child.stdin.end(row);
  expect([JSON.parse((await lines.next()).value)]).toEqual(
    parseLines((await runCli(['score', location, '-'], { input: row })).stdout),
  );
});
