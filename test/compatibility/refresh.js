// node test/compatibility/refresh.js    Build first.
// Rewrites the chart's generated files and the API snapshot, and keeps a checkpoint of each conformance case that has none.
import { writeFileSync } from 'node:fs';
import { createVitest } from 'vitest/node';
import '../../helm/generate.js';
import { apiLines, brokenPromises, readPromises, SNAPSHOT } from './api.js';
import { keepCheckpoint, keptCheckpoints, nameOf } from './checkpoints.js';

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
