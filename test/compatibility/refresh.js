// node test/compatibility/refresh.js [--replace]    Build first.
// Rewrites the chart's generated files and the API snapshot, and keeps a checkpoint of each conformance case that has none.
// --replace writes the kept checkpoints anew. That ends the promise that they stand for, so it is for unreleased formats.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { createVitest } from 'vitest/node';
import '../../helm/generate.js';
import { apiLines, brokenPromises, SNAPSHOT } from './api.js';
import { keepCheckpoint, keptCheckpoints, nameOf } from './checkpoints.js';

const { replace } = parseArgs({ options: { replace: { type: 'boolean' } } }).values;

const lines = apiLines();
for (const line of brokenPromises(lines)) console.log(`No longer promised: ${line}`);
writeFileSync(SNAPSHOT, `${lines.join('\n')}\n`);

// The cases are TypeScript, which only the test runner loads.
const vitest = await createVitest('test', { watch: false });
const { cases } = await vitest.import('/test/conformance/cases.ts');
const kept = keptCheckpoints().map(({ name }) => name);
for (const each of cases.filter((each) => replace || !kept.includes(nameOf(each)))) {
  await keepCheckpoint(each);
  console.log(`Kept a checkpoint: ${nameOf(each)}`);
}
await vitest.close();
