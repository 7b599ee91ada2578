import { expect, test } from 'vitest';
import { Reservoir, rowsBelow } from '#shared/corpus/batch/reservoir';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';

const needs = { content: 'text', time: 'unused', author: 'unused', label: 'unused' };
const parse = createParser(await planReading({ options: {}, needs, purpose: 'train' }, []));
const batches = Array.from(
  { length: 20 },
  (_, i) => parse(chunkOfRecords('test', new Array(100).fill('equal rows'), 100 * i)).batch,
);

function sampleOf(parts) {
  const reservoir = new Reservoir(200);
  for (const batch of parts) reservoir.add(rowsBelow(reservoir.threshold, batch, [...batch.hashes.keys()]));
  return [...reservoir.batch().positions];
}

test('the sample is spread evenly, even over equal rows', () => {
  const sample = sampleOf(batches);
  expect(sample).toHaveLength(200);
  for (let quarter = 0; quarter < 4; quarter++) {
    expect(sample.filter((position) => Math.floor(position / 500) === quarter).length).toBeGreaterThan(30);
  }
});

test('neither order nor repeats change the sample', () => {
  expect(sampleOf([...batches.toReversed(), ...batches])).toEqual(sampleOf(batches));
});
