import { join } from 'node:path';
import { expect, test } from 'vitest';
import { apiLines, brokenPromises, readPromises, SNAPSHOT } from './api.js';
import { fixturesOf, releaseNames } from './releases.js';

const [lines, snapshot] = [apiLines(), readPromises(SNAPSHOT)];

test.each(releaseNames())('all that the release %s promised still holds', (release) => {
  // A type may be spelled anew, so types.test.ts has the compiler judge those.
  const promises = readPromises(join(fixturesOf(release), 'api.txt')).filter(
    (line) => !/^library: (?!value|export)/.test(line),
  );
  expect(brokenPromises(promises, lines)).toEqual([]);
});

test('api.txt lists all that is public, and nothing else (node test/compatibility/refresh.js rewrites it)', () => {
  const known = new Set(snapshot);
  expect(lines.filter((line) => !known.has(line))).toEqual([]);
  expect(brokenPromises(snapshot, lines)).toEqual([]);
});

test.each([
  'library: value loadModel',
  'library: Model.score(',
  'library: ModelInfo.',
  'command: varistream train lda --topics',
  'job: model(dapper).personas',
  'job: kafka.brokers',
  'http: POST /v1/score',
  'metric: varistream_lag_records',
  'metric: varistream_scorer_stale',
  'helm: worker.replicas',
  'python: Checkpoint.topics',
  'output: lda evaluate --json .perplexity',
  'output: dapper export authors.parquet 2',
])('the loss of "%s" would be noticed', (start) => {
  expect(
    brokenPromises(
      snapshot,
      lines.filter((line) => !line.startsWith(start)),
    ),
  ).toContainEqual(expect.stringContaining(start));
});
