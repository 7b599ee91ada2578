// npm run bench [-- PART...] [--repeats 3] [--cap 1200] [--again] [--keep-peers]:
// measures, and rewrites docs/benchmarks.md's tables.
// --cap is the most seconds that a peer may train. --again redraws from the last run's figures without measuring.
// --keep-peers takes the peers' longest runs from the last time: their scores, and their times by CPU.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import * as billion from './parts/billion.js';
import * as classifiers from './parts/classifiers.js';
import * as drift from './parts/drift.js';
import * as kernels from './parts/kernels.js';
import * as many from './parts/many.js';
import * as scaling from './parts/scaling.js';
import * as serial from './parts/serial.js';
import * as topics from './parts/topics.js';
import { CACHE } from './protocol.js';

/** Each has `measure(settings)`, and `show(figures)`, which gives { markdown, plot? }. */
const PARTS = { topics, many, drift, classifiers, scaling, serial, billion, kernels };
const DOCS = new URL('../../docs/', import.meta.url);

const { values, positionals } = parseArgs({
  options: {
    repeats: { type: 'string', default: '3' },
    cap: { type: 'string', default: '1200' },
    again: { type: 'boolean' },
    'keep-peers': { type: 'boolean' },
  },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part "${unknown}". Choose from: ${Object.keys(PARTS).join(', ')}.`);
const settings = { repeats: Number(values.repeats), capSeconds: Number(values.cap), keepsPeers: values['keep-peers'] };

mkdirSync(CACHE, { recursive: true });
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const saved = join(CACHE, `${name}.json`);
  if (!values.again) writeFileSync(saved, JSON.stringify(await PARTS[name].measure(settings)));
  const { markdown, plot } = PARTS[name].show(JSON.parse(readFileSync(saved, 'utf8')));
  console.log(`\n${markdown}`);
  const page = new URL('benchmarks.md', DOCS);
  const section = new RegExp(`(?<=<!-- ${name} -->\\n)[^]*?(?=<!-- end -->)`);
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(section, () => `${markdown}\n`),
  );
  if (plot) writeFileSync(new URL(`images/${name}.svg`, DOCS), plot);
}
