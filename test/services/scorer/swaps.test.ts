import { expect, test } from 'vitest';
import { Scorer } from '#services/scorer/scorer';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { keptCheckpoints } from '../../compatibility/checkpoints.js';

test("a thread's tokeniser, with the words that it remembers, serves one checkpoint and no longer", async () => {
  const checkpoint = await loadCheckpoint(keptCheckpoints().find(({ kind }) => kind === 'lda').location);
  const tokeniserOf = (scorer, reading = checkpoint.reading) => scorer.taskOf(reading)(undefined).reading.id;
  const [served, next] = [new Scorer(checkpoint), new Scorer(checkpoint)];
  const first = tokeniserOf(served);
  expect(tokeniserOf(served, { ...checkpoint.reading, columns: {} })).not.toBe(first);
  expect(tokeniserOf(served)).toBe(first);
  expect(tokeniserOf(next)).not.toBe(first);
});
