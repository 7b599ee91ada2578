import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readCheckpoint } from '#shared/checkpoint/read';
import { gpc } from '#shared/models/gp/classifier';
import { topicModels } from '#shared/models/topics/index';
import { openStore } from '#shared/storage/open';
import { parseLines, runCli, scratchPaths } from '../../../support/cli';
import { labelledTable, labelledTexts } from '../../../support/labelled';
import { writeLines } from '../../../support/planted';
import { Loop, tableLexicon, tableRows } from './loop.js';

const path = scratchPaths();
const file = (records) => writeLines(path('rows.jsonl'), records);
const LABELS = ['hid', 'hId', '__proto__'];

async function succeed(...args) {
  const { code, stdout, stderr } = await runCli(args);
  expect(code, stderr).toBe(0);
  return stdout;
}

async function train(kind, input, ...flags) {
  const out = path('model');
  await succeed('train', kind, input, '--out', out, ...flags);
  return out;
}

const evaluate = async (model, records) => JSON.parse(await succeed('evaluate', model, file(records), '--json'));

test('a raw table, sorted by class, gives calibrated probabilities with no flags', async () => {
  const model = await train('gpc', file(labelledTable(LABELS, 600)));
  const fresh = labelledTable(LABELS, 3000, 2);
  const { error, nll, calibrationError, baseRate, confusion } = await evaluate(model, fresh);
  expect(error).toBeLessThan(0.1);
  expect(nll).toBeLessThan(baseRate.nll / 4);
  expect(calibrationError).toBeLessThan(0.03);
  expect(Object.keys(confusion).sort()).toEqual(LABELS.toSorted());

  const strange = { id: 'a', east: 2, north: null, colour: 'a new colour', noise: 0 };
  const [result] = parseLines(await succeed('score', model, file([strange])));
  expect(result).toMatchObject({ id: 'a', label: 'hid', latent: { sd: expect.any(Number) } });

  const lacking = await runCli(['score', model, file(fresh.slice(0, 5).map(({ east: _east, ...rest }) => rest))]);
  expect(lacking).toMatchObject({ code: 2, stderr: expect.stringContaining('east') });
});

test('one class only is refused, naming it', async () => {
  const refused = await runCli(['train', 'gpc', file(labelledTable(['only'], 50)), '--out', path()]);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/label column holds .*only/) });
});

test.each(topicModels.map(({ kind }) => kind))('a classifier on %s shares scores raw text alone', async (kind) => {
  const dated = labelledTexts(LABELS).map((text, i) => ({ ...text, author: `a${i % 9}`, time: `${2000 + (i % 4)}` }));
  const topics = await train(kind, file(dated), '--topics', 4, '--passes', 6);
  const model = await train('gpc', file(labelledTexts(LABELS, 300, 2)), '--topic-model', topics, '--passes', 20);
  rmSync(topics, { recursive: true });
  expect((await evaluate(model, labelledTexts(LABELS, 300, 3))).error).toBeLessThan(0.1);
});

test('only a topic model can give the features', async () => {
  const rows = tableRows([0, 1].map((label) => [[label], label]));
  await expect(Loop.start(rows, tableLexicon(1, 2), { base: { kind: gpc.kind } })).rejects.toThrow(/holds gpc/);
});

test('a step that is spread over threads gives the same bytes at any thread count', async () => {
  const input = file(labelledTable([...'abcdefgh'], 400));
  const states = [];
  for (const threads of [1, 3]) {
    const model = await train('gpc', input, '--inducing', 200, '--passes', 1, '--threads', threads);
    const { tensors } = (await readCheckpoint(await openStore(model))).state;
    states.push(Buffer.from(tensors.covariances.data.slice().buffer));
  }
  expect(states[0].equals(states[1])).toBe(true);
});
