import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { describeEachKernelSet } from '../support/kernel-sets';
import { keptCheckpoints } from './checkpoints.js';
import { digestOf, fixturesOf, readPacked, releaseNames } from './releases.js';

/** A fixture stands for what users have stored. If one of these no longer holds, restore the files from git. */
const DIGESTS = {
  '838a623': '2499428ead4bedda886d91583c41521a512f90fbf8ed9b5d8b1cd8d1b28d477f',
  '0.2.0': '781b05682efbcd74f217666cd337990738a81c0391fcbdf9a43e7c3e580c9faf',
};

describe.each(releaseNames())('the release %s', (release) => {
  const folder = fixturesOf(release);

  test('has the fixtures that it was recorded with', () => {
    expect(digestOf([folder])).toBe(DIGESTS[release]);
    const kept = keptCheckpoints().map(({ name, location }) => [name, digestOf([location])]);
    expect(Object.fromEntries(kept)).toMatchObject(JSON.parse(readFileSync(join(folder, 'checkpoints.json'), 'utf8')));
  });

  describeEachKernelSet('its readings', () => {
    test.each(readPacked(join(folder, 'hashes.json.gz')))(
      'hash $name rows as they did',
      ({ reading, records, hashes }) => {
        expect([...createParser(reading)(chunkOfRecords('rows', records, 1)).batch.hashes]).toEqual(hashes);
      },
    );
  });
});

test('no release has lost its fixtures', () => {
  expect(releaseNames().sort()).toEqual(Object.keys(DIGESTS).sort());
});
