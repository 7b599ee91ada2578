// Words a second on one core, from a chunk of bytes to an encoded batch with its census counts.
// node test/bench/ingest.js [DATA_FOLDER | FILE]
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ingestChunk } from '#services/ingest/tasks';
import { Census } from '#shared/corpus/census';
import { recordsOf } from '#shared/corpus/records';
import { openSource } from '#shared/corpus/source';
import { shareValue } from '#shared/threads/shared-value';

const data = process.argv[2] ?? process.env.VARISTREAM_TEST_DATA;
if (!data) throw new Error('Give a file or the data folder, or set VARISTREAM_TEST_DATA.');
const path = statSync(data).isDirectory() ? join(data, 'corpora/un-debates-1946-1989.jsonl.gz') : data;

async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const needs = { content: 'either', time: 'optional', author: 'optional', label: 'optional' };
const source = await openSource([path], { options: {}, needs, purpose: 'train' });
const reading = shareValue(source.reading);
const chunks = [];
const read = await cpuSeconds(async () => {
  for await (const chunk of source.chunks) chunks.push(chunk);
});
const counts = [];
const ingest = await cpuSeconds(() => {
  for (const chunk of chunks) counts.push(ingestChunk({ reading, chunk, census: true }).counts);
});
const census = new Census();
const count = await cpuSeconds(async () => {
  for (const part of counts) census.add(part);
  await census.lexicon({});
});

let words = 0;
for (const column of source.reading.columns.text ?? []) {
  for (const chunk of chunks) for (const record of recordsOf(chunk)) words += record[column].match(/\S+/g)?.length ?? 0;
}
console.log({
  rows: census.rows,
  words,
  cpuSeconds: { read, ingest, census: count },
  rowsPerSecond: Math.round(census.rows / ingest),
  wordsPerSecond: Math.round(words / ingest),
});
