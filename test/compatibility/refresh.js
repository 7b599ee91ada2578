// node test/compatibility/refresh.js    Build first.
// Rewrites the chart's generated files, the library's settings and the API snapshot,
// and keeps a checkpoint of each conformance case that has none.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createVitest } from 'vitest/node';
import '../../helm/generate.js';
import { apiLines, brokenPromises, readPromises, SNAPSHOT } from './api.js';
import { keepCheckpoint, keptCheckpoints, nameOf } from './checkpoints.js';
import { librarySettings, SETTINGS_FILE } from './library-settings.js';

writeFileSync(SETTINGS_FILE, librarySettings());
// The snapshot reads the compiled types.
for (const args of [
  ['node_modules/@biomejs/biome/bin/biome', 'format', '--write', 'services/library'],
  ['scripts/setup.js'],
])
  execFileSync(process.execPath, args, { stdio: 'inherit' });

// The cases are TypeScript, which only the test runner loads.
const vitest = await createVitest('test', { watch: false });
const { cases } = await vitest.import('/test/conformance/cases.ts');
const kept = keptCheckpoints().map(({ name }) => name);
for (const each of cases.filter((each) => !kept.includes(nameOf(each)))) {
  await keepCheckpoint(each);
  console.log(`Kept a checkpoint: ${nameOf(each)}`);
}
await vitest.close();

const lines = apiLines();
for (const line of brokenPromises(readPromises(SNAPSHOT), lines)) console.log(`No longer promised: ${line}`);
writeFileSync(SNAPSHOT, `${lines.join('\n')}\n`);
