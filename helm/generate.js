// node helm/generate.js   rewrites the chart's generated files. Build first. A test fails while they are out of date.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { dashboard } from './dashboard.js';
import { valuesSchema } from './values-schema.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const files = {
  'helm/varistream/values.schema.json': valuesSchema(),
  'helm/varistream/files/dashboard.json': dashboard(),
};
for (const [path, contents] of Object.entries(files)) writeFileSync(path, JSON.stringify(contents));
execFileSync(process.execPath, ['node_modules/@biomejs/biome/bin/biome', 'format', '--write', ...Object.keys(files)]);
