import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { Random } from '#shared/math/random';
import { parseLines, runCli, scratchPaths, startCli } from '../../support/cli';
import { plantedCorpus, writeLines } from '../../support/planted';
import { parameterDigest } from '../../support/training';

const path = scratchPaths();
const { records } = plantedCorpus({ documents: 600 });
const corpus = writeLines(path('corpus.jsonl'), records);
const quick = (input, out, ...flags) => [
  'train',
  'dapper',
  input,
  '--out',
  out,
  '--topics',
  5,
  '--threads',
  1,
  ...flags,
];
const logged = (output, text) => expect.poll(() => output.stderr, { interval: 5 }).toContain(text);

const LONG = ['--passes', 40, '--every-seconds', 0];
const unbroken = path();
beforeAll(async () => {
  expect((await runCli(quick(corpus, unbroken, '--passes', 40))).code).toBe(0);
});

test('a run killed at random moments and run again ends with the same bytes, and leaves no spool', async () => {
  const [out, spool, random] = [path(), path(), new Random(1)];
  for (const threads of [2, 4]) {
    const { child, output, finished } = startCli(quick(corpus, out, ...LONG, '--spool', spool, '--threads', threads));
    await logged(output, 'saved a checkpoint');
    await setTimeout(random.below(60));
    child.kill('SIGKILL');
    expect((await finished).signal).toBe('SIGKILL');
    expect((await loadModel(out)).info.done).toBe(false);
  }
  expect(readdirSync(spool)).toEqual([]);
  const { code, stderr } = await runCli(quick(corpus, out, '--passes', 40));
  expect([code, stderr]).toEqual([0, expect.stringContaining('Resuming from step')]);
  expect(await parameterDigest(out)).toBe(await parameterDigest(unbroken));
});

test('Ctrl-C saves a checkpoint, while metrics are served and logs are JSON', async () => {
  const out = path();
  const { child, output, finished } = startCli(quick(corpus, out, '--passes', 1e6, '--port', 0));
  await logged(output, '"measured"');
  const { port } = JSON.parse(output.stderr.split('\n')[0]);
  expect(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).toMatch(/^varistream_documents_total [1-9]/m);
  expect((await fetch(`http://127.0.0.1:${port}/readyz`)).status).toBe(200);
  child.kill('SIGINT');
  const { code, stdout, stderr } = await finished;
  expect([code, stdout]).toEqual([0, '']);
  expect((await loadModel(out)).info).toMatchObject({ done: false, step: parseLines(stderr).at(-1).step });
});

test('the same job is not trained twice, and a different one is refused unless it may overwrite', async () => {
  const out = path();
  const gzipped = path('corpus.jsonl.gz');
  writeFileSync(gzipped, gzipSync(readFileSync(corpus)));
  await runCli(quick(corpus, out, '--passes', 1));
  const before = await parameterDigest(out);
  expect((await runCli(quick(gzipped, out, '--passes', 1))).stderr).toContain('already done');
  const otherTopics = await runCli(quick(corpus, out, '--topics', 6));
  expect([otherTopics.code, otherTopics.stderr]).toEqual([
    2,
    expect.stringMatching(/model\.topics is 5 there and 6 here.*--overwrite/),
  ]);
  const reordered = await runCli(quick(writeLines(path('other.jsonl'), records.toReversed()), out));
  expect([reordered.code, reordered.stderr]).toEqual([2, expect.stringContaining('other input')]);
  expect((await runCli(quick(path('absent.jsonl'), out, '--overwrite'))).code).toBe(2);
  expect(await parameterDigest(out)).toBe(before);
  expect((await runCli(quick(corpus, out, '--topics', 6, '--passes', 1, '--overwrite'))).code).toBe(0);
  expect((await loadModel(out)).topics()).toHaveLength(6);
});

test('malformed lines are skipped, counted and listed; over 1% of them fail the run', async () => {
  const out = path();
  const spoiled = records.toSpliced(9, 0, '{"text": ', { ...records[0], time: 'soon' }, { ...records[0], text: 'the' });
  expect(
    (await runCli(quick('-', out, '--passes', 2), { input: readFileSync(writeLines(path(), spoiled)) })).code,
  ).toBe(0);
  const rejects = parseLines(readFileSync(join(out, 'rejects.jsonl'), 'utf8'));
  expect(rejects.map(({ line }) => line)).toEqual([10, 11]);
  expect(rejects[1].message).toContain('soon');
  const { documents, heldOut, skipped } = (await loadModel(out)).info;
  expect([skipped, documents]).toEqual([3, 2 * (spoiled.length - heldOut - 3)]);

  const [failed, list] = [path(), path('rejects.jsonl')];
  const { code, stderr } = await runCli(
    quick(writeLines(path('bad.jsonl'), [...records, ...new Array(9).fill('nonsense')]), failed, '--rejects', list),
  );
  expect([code, stderr]).toEqual([2, expect.stringMatching(/9 of 609 rows .*line 601.*--max-reject-share/)]);
  expect(parseLines(readFileSync(list, 'utf8'))).toHaveLength(9);
  expect(existsSync(join(failed, 'latest'))).toBe(false);
});

test('bad usage and input exit with 2 and one sentence', async () => {
  const file = writeLines(path('file'), ['x']);
  const empty = path();
  mkdirSync(empty);
  const refusals = [
    [quick(writeLines(path('words.jsonl'), [{ words: 'a b', who: 'c' }]), path()), /no text column.*"words", "who"/],
    [quick(writeLines(path('empty.jsonl'), []), path()), /no rows|empty/],
    [quick(corpus, join(file, 'model')), /file/],
    [quick(corpus, path(), '--spool', join(file, 'spool')), /--spool/],
    [quick(corpus, path(), '--topics', 'many'), /--topics: give a whole number/],
    [quick(corpus, path(), '--personas', 0), /--personas: Too small/],
    [quick(corpus, path(), '--persnas', 3), /Did you mean --personas/],
    [quick(corpus, path(), '--slice', 'hour'), /--slice hour .* Use week/],
    [['train', 'dapper', corpus], /--out/],
    [['topics', empty], /no checkpoint/],
  ];
  for (const [args, message] of refusals) {
    const { code, stderr } = await runCli(args);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
    expect(code, stderr).toBe(2);
  }
});

test('the TypeScript kernels warn, are recorded, and learn the same model', async () => {
  const out = path();
  const { stderr } = await runCli(quick(corpus, out, '--passes', 40), { env: { VARISTREAM_KERNELS: 'typescript' } });
  expect(parseLines(stderr).find(({ level }) => level === 'warn').msg).toContain('build-kernels');
  const [twin, native] = [(await loadModel(out)).info, (await loadModel(unbroken)).info];
  expect(twin.kernels).toBe('typescript');
  expect(twin.heldOutScore).toBeCloseTo(native.heldOutScore, 2);
});
