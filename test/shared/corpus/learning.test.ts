// What reading means for the models that are trained on it.
import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { trainLocally } from '#services/local/train';
import { loadJob } from '#shared/config/load';
import { NearCopies, sketchRows } from '#shared/corpus/batch/copies';
import { splitContent } from '#shared/corpus/parse/split';
import { openSource } from '#shared/corpus/source/source';
import { Pool } from '#shared/threads/pool';
import { parseLines, runCli, scratchPaths } from '../../support/cli.js';
import { jsonLines, publishedRecords, read, readObjects, scratchFiles, TEXT, times } from './support.js';

const [{ file }, scratch] = [scratchFiles(), scratchPaths()];
const PAIRS = { content: 'pairs', time: 'unused', author: 'unused', label: 'unused' };

const pool = new Pool(1);
afterAll(() => pool.close());

let state = 1;
function below(limit) {
  state = (state * 48271) % 2147483647;
  return state % limit;
}
const prose = (theme, words) => times(words, () => `${theme}${below(60)}`).join(' ');

async function trained(model, rows, { input = {}, training = {} } = {}) {
  const [out, said] = [scratch(), []];
  const listener = ({ kind, message }) => message && said.push(`${kind}: ${message}`);
  const files = typeof rows === 'string' ? file('a.csv', rows) : file('a.jsonl', jsonLines(rows));
  const job = await loadJob(undefined, {
    model,
    input,
    training: { threads: 1, ...training },
    checkpoint: { location: out },
  });
  await trainLocally({ job, open: (plan) => openSource([files], plan), listener, pool });
  return { model: await loadModel(out), said: said.join('\n') };
}

test('a named column never falls back on the standard one, except when scoring', async () => {
  const records = [
    { text: 'raw', label: 'guess', clean: 'oats', gold: 'a' },
    { text: 'raw', label: 'guess', clean: 'rye' },
    { text: 'raw', gold: 'b' },
  ];
  const options = { needs: { ...TEXT, label: 'required' }, textColumn: 'clean', labelColumn: 'gold' };
  const { rejects, reading } = await readObjects(records, options);
  expect(rejects.map(({ reason }) => reason)).toEqual(['missing-label', 'missing-text']);
  expect((await readObjects(records, { saved: reading, purpose: 'score' })).rows[2].terms).toEqual({ raw: 1 });
});

test('a small corpus loses no document to the hold-out, unless a share is asked for', async () => {
  const books = times(200, (i) => ({ text: `${prose('oats', 9)} hero${i}` }));
  const [lda, training] = [{ kind: 'lda', topics: 2 }, { passes: 1 }];
  expect((await trained(lda, books, { training })).model.info).toMatchObject({ heldOut: 0, documents: 200 });
  expect(
    (await trained(lda, books, { training: { ...training, heldOutShare: 0.2 } })).model.info.heldOut,
  ).toBeGreaterThan(20);
});

test('many empty rows bring a warning', async () => {
  const rows = times(60, (i) => ({ text: i % 3 ? prose('oats', 9) : 'the' }));
  expect((await trained({ kind: 'lda', topics: 2 }, rows, { training: { passes: 1 } })).said).toMatch(
    /warning: 20 of 60 rows hold no word/,
  );
});

test.each([
  ['negation', ['is good', 'is really good'], ['is not good', "isn't good"]],
  ['emoji', ['came 😍', 'came 👍🏽'], ['came 😡', 'came 👎']],
])('a classifier hears %s', async (_, good, bad) => {
  const rows = times(48, (i) => ({
    text: `The phone${i % 3} ${[...good, ...bad][i % 4]}`,
    label: i % 4 < 2 ? 'pos' : 'neg',
  }));
  const { model } = await trained({ kind: 'logistic' }, rows);
  expect((await model.evaluate(rows)).error).toBe(0);
});

test('yearly dates get yearly slices', async () => {
  const rows = times(1500, (i) => ({ text: prose(i % 2 ? 'oats' : 'bank', 8), author: 'Ana', year: 2000 + (i % 10) }));
  const { model } = await trained({ kind: 'dapper', topics: 2, personas: 1 }, rows, { training: { passes: 1 } });
  expect(model.table('shares')).toHaveLength(10);
});

describe('copies', () => {
  const advert = prose('prize', 40);
  const rows = times(300, (i) => ({
    text: i % 3 ? prose(i % 3 === 1 ? 'oats' : 'bank', 30) : `${advert} code${i % 2 ? i : ''}`,
  }));
  const lda = { kind: 'lda', topics: 2 };

  test('are counted in a warning', async () => {
    expect((await trained(lda, rows, { training: { passes: 1 } })).said).toMatch(
      /warning: At least 49 of 300 documents repeat.*--deduplicate/,
    );
  });

  test('are left out with near-copies, and the themes stay apart', async () => {
    const { model, said } = await trained(lda, rows, { input: { deduplicate: true } });
    expect(said).toMatch(/Left out 99 copies/);
    // The one that is kept has only words that no other document has.
    expect(model.info.skipped).toBe(100);
    const themes = model.topics().map(({ words }) => String([...new Set(words.map(({ term }) => term.slice(0, 4)))]));
    expect(themes.sort()).toEqual(['bank', 'oats']);
  });

  const sketchesOf = (documents, labels = documents.map(() => null)) => {
    const names = documents.flat();
    const offsets = Uint32Array.from([0, ...documents], (_, row) => documents.slice(0, row).flat().length);
    const terms = {
      names,
      offsets,
      indices: Uint32Array.from(names.keys()),
      counts: new Float32Array(names.length).fill(1),
    };
    return sketchRows(terms, labels);
  };

  test.each([
    [95, 98, 100],
    [70, 0, 0],
  ])('that share %i words of 100 are found in %i to %i pairs of 100', (shared, least, most) => {
    const pairs = times(200, (row) => times(100, (i) => `w${row >> 1}-${i < shared ? i : i + 100 * (row & 1)}`));
    const found = new NearCopies(1024).find(sketchesOf(pairs)).reduce((sum, flag) => sum + flag, 0);
    expect(found).toBeGreaterThanOrEqual(least);
    expect(found).toBeLessThanOrEqual(most);
  });

  test('need the same label and some words, and the oldest are forgotten', () => {
    expect([...new NearCopies(8).find(sketchesOf([['a'], ['a'], [], [], ['a']], ['x', 'y', 'x', 'x', 'x']))]).toEqual([
      0, 0, 0, 0, 1,
    ]);
    expect([...new NearCopies(2).find(sketchesOf([['a'], ['b'], ['c'], ['a']]))]).toEqual([0, 0, 0, 0]);
  });
});

test('a long document is learned in even pieces, and scored whole', async () => {
  expect(splitContent('a b <p class="x y">c d e', 3)).toEqual(['a b  c ', 'd e']);
  expect(splitContent({ terms: [...'abcd'] }, 3)).toEqual([{ terms: ['a', 'b'] }, { terms: ['c', 'd'] }]);
  const rows = times(4, () => ({ text: `${prose('oats', 100)} ${prose('bank', 101)}` }));
  const { model } = await trained({ kind: 'lda', topics: 2 }, rows, {
    input: { splitWords: 50 },
    training: { passes: 1 },
  });
  expect(model.info).toMatchObject({ documents: 20, tokens: 804 });
  expect(await model.score(rows)).toHaveLength(4);
});

describe('judgements', () => {
  const HALVES = 'winner,loser,times\na,b,1\nc,b,1\na,c,0.5\nc,a,0.5\n';
  const LAYOUTS = [
    'model_a,model_b,winner\na,b,model_a\nb,c,model_b\na,c,tie (bothbad)\n',
    'model_a,model_b,winner_model_a,winner_model_b,winner_tie\na,b,1,0,0\nb,c,0,1,0\na,c,0,0,1\n',
    'Player 1,Player 2,winner\na,b,a\nb,c,c\na,c,draw\n',
    'winner,loser,draw\na,b,false\nc,b,\na,c,TRUE\n',
  ];

  test.each(LAYOUTS)('%j has a win, a win and a tie, also once published', async (text) => {
    const path = file('a.csv', text);
    const published = await publishedRecords(path, { options: {}, needs: PAIRS, purpose: 'train' });
    for (const { rows } of [await read(path, { needs: PAIRS }), await readObjects(published, { needs: PAIRS })])
      expect(rows.map(({ authors, label }) => `${authors} ${label}`)).toEqual(['a,b null', 'c,b null', 'a,c tie']);
  });

  test('rank a tie as two half wins', async () => {
    const tied = await trained({ kind: 'ranking' }, LAYOUTS[0]);
    const halved = await trained({ kind: 'ranking' }, HALVES, { input: { weightColumn: 'times' } });
    const byItem = ({ model }) =>
      Object.fromEntries(model.table('items').map(({ item, mean, wins }) => [item, [mean.toFixed(4), wins]]));
    expect(byItem(tied)).toEqual(byItem(halved));
    expect(await tied.model.score([{ model_a: 'a', model_b: 'c', winner: 'tie' }])).toMatchObject([
      { winner: 'a', loser: 'c' },
    ]);
  });

  test('with an outcome that is neither side are rejected, and items that look alike are pointed out', async () => {
    const { rejects, census } = await read(file('a.csv', 'model_a,model_b,winner\nTigers,TIGERS,model_a\na,b,0\n'), {
      needs: PAIRS,
    });
    expect(rejects).toMatchObject([{ position: 3, reason: 'missing-item' }]);
    expect((await census()).notes).toEqual(['The items "TIGERS" and "Tigers" look alike, and are kept apart.']);
  });
});

test('the commands read a job file in UTF-16, and print no control mark raw', async () => {
  const [out, name] = [scratch(), 'a\x1b[2J\u009b\u202e'];
  const job = file(
    'job.yaml',
    Buffer.from('\ufeff# é\nmodel:\n  kind: lda\n  topics: 2\ninput:\n  splitWords: 10\n', 'utf16le'),
  );
  const input = file(
    'a.jsonl',
    jsonLines(times(12, (i) => ({ id: name, text: prose('oats', 5), time: 2000 + i, [name]: i }))),
  );
  const table = file('b.jsonl', readFileSync(input, 'utf8').replace(/"text":"[^"]*",/g, ''));
  expect(
    (await runCli(['train', 'lda', input, '--config', job, '--out', out, '--passes', 1, '--threads', 1])).code,
  ).toBe(0);
  const trend = (flag) => runCli(['trend', table, '--count-column', name, flag, '--threads', 1]);
  const results = await Promise.all([runCli(['score', out, input, '--threads', 1]), trend('--csv'), trend('--json')]);
  for (const { stdout } of results)
    expect([stdout.includes('\\u009b\\u202e'), /[^\n -~]/.test(stdout)]).toEqual([true, false]);
  expect(parseLines(results[0].stdout)[0].id).toBe(name);
  expect((await runCli(['ingest', '--config', job])).stderr).toMatch(/input\.splitWords works only with/);
});
