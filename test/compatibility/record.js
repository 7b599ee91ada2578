// node test/compatibility/record.js NAME    Build first.
// Records what this checkout stores and promises, as the release NAME. It never touches a release that is recorded.
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createVitest } from 'vitest/node';
import { SNAPSHOT } from './api.js';
import { keptCheckpoints } from './checkpoints.js';
import { recordClusterJobs } from './record/cluster-jobs.js';
import { recordHashes } from './record/hashes.js';
import { recordLocalJobs } from './record/local-jobs.js';
import { digestOf, fixturesOf } from './releases.js';

const [release] = process.argv.slice(2);
if (!release || existsSync(fixturesOf(release))) throw new Error('Give the name of a release that is not recorded.');
const folder = fixturesOf(release);
mkdirSync(folder, { recursive: true });

// The corpora are TypeScript, which only the test runner loads.
const vitest = await createVitest('test', { watch: false });
const corpora = {
  ...(await vitest.import('/test/support/planted.ts')),
  ...(await vitest.import('/test/support/labelled.ts')),
  ...(await vitest.import('/test/support/linear.js')),
};
await vitest.close();

const scratch = mkdtempSync(join(tmpdir(), 'varistream-record-'));
try {
  copyFileSync(SNAPSHOT, join(folder, 'api.txt'));
  const checkpoints = keptCheckpoints().map(({ name, location }) => [name, digestOf([location])]);
  writeFileSync(join(folder, 'checkpoints.json'), `${JSON.stringify(Object.fromEntries(checkpoints), null, 1)}\n`);
  await recordHashes(folder);
  await recordLocalJobs(join(folder, 'local'), scratch, corpora);
  await recordClusterJobs(join(folder, 'cluster'), corpora);
  console.log(`Add to fixtures.test.ts:  '${release}': '${digestOf([folder])}',`);
} catch (error) {
  rmSync(folder, { recursive: true });
  throw error;
} finally {
  rmSync(scratch, { recursive: true });
}
