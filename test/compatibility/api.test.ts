import { expect, test } from 'vitest';
import { apiLines, brokenPromises } from './api.js';

const lines = apiLines();

test('nothing in the public API was removed or changed (if it was meant: node test/compatibility/refresh.js)', () => {
  expect(brokenPromises(lines)).toEqual([]);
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
])('the loss of "%s" would be noticed', (start) => {
  expect(brokenPromises(lines.filter((line) => !line.startsWith(start)))).toContainEqual(
    expect.stringContaining(start),
  );
});
