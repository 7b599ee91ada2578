import { expect, onTestFinished, test } from 'vitest';
import { pickAll } from '#services/worker/feed';
import { RoundRunner } from '#services/worker/round-runner';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { splitRows } from '#shared/corpus/rows';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { Arena } from '#shared/memory/arena';
import { dapper } from '#shared/models/topics/dapper/index';
import { Pool } from '#shared/threads/pool';
import { scratchPaths } from '../../support/cli';
import { expectSameSums } from '../../support/close';
import { plantedCorpus } from '../../support/planted';
import { trainOn } from '../../support/training';

const path = scratchPaths();

test('a round of many shards, fresh and replayed, sums to one local step over all its rows', async () => {
  const [{ records }, out, pool] = [plantedCorpus({ documents: 500 }), path(), new Pool(2)];
  onTestFinished(() => pool.close());
  await trainOn(records, { kind: 'dapper', topics: 5 }, out, { training: { passes: 1 } });
  const checkpoint = await loadCheckpoint(out);
  const { options, state, lexicon } = trainedOf(checkpoint);
  const rows = createResolver(lexicon)(createParser(checkpoint.reading)(chunkOfRecords('test', records, 1)).batch);
  const snapshot = dapper.snapshot(state, options);
  const [first, second, third] = splitRows(rows, 200).map(pickAll);
  const runner = new RoundRunner(pool, checkpoint.job.model);
  // From the second round on, the runner works in memory that it has used before.
  for (let round = 0; round < 3; round++) {
    const { sums, learned, replayed } = await runner.run(snapshot, { fresh: [first, second], replayed: [third] }, 9);
    const { newDocuments } = sums;
    expectSameSums(sums, { ...dapper.localStep(snapshot, rows, options, new Arena()), newDocuments });
    expect(newDocuments.data.reduce((sum, count) => sum + count)).toBe(400);
    expect([learned.rows, replayed.rows]).toEqual([400, 100]);
  }
});
