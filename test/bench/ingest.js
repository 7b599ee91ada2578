// The cost of reading text: tokenising on one core, and then the whole way from a file to the shuffled spool.
// node test/bench/ingest.js [DATA_FOLDER | FILE] [--threads N] [--only tokenise|spool]
import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ingestFiles } from '#services/local/ingest-files';
import { openScratchFile } from '#services/local/scratch-file';
import { shuffle } from '#services/local/shuffle';
import { createNumberingParser } from '#shared/corpus/parse/parse';
import { recordsOf } from '#shared/corpus/parse/records';
import { openSource } from '#shared/corpus/source/source';
import { shareValue } from '#shared/memory/shared-value';
import { Pool } from '#shared/threads/pool';

/** Tokenising is timed on this many chunks, which are held in memory. */
const MOST_CHUNKS = 128;

const options = { threads: { type: 'string', default: '2' }, only: { type: 'string' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const data = positionals[0] ?? process.env.VARISTREAM_TEST_DATA;
if (!data) throw new Error('Give a file or the data folder, or set VARISTREAM_TEST_DATA.');
const paths = statSync(data).isDirectory()
  ? ['1946-1989', '1990-2024'].map((years) => join(data, `corpora/un-debates-${years}.jsonl.gz`))
  : [data];

const needs = { content: 'either', time: 'optional', author: 'optional', label: 'optional' };
const open = () => openSource(paths, { options: {}, needs, purpose: 'train' });

/** CPU time is the whole process's, so the compiler's and the collector's threads count. */
async function timed(stage, work) {
  const [cpu, loop] = [process.cpuUsage(), performance.eventLoopUtilization()];
  const result = await work();
  const [{ user, system }, { active, idle }] = [process.cpuUsage(cpu), performance.eventLoopUtilization(loop)];
  const seconds = (user + system) / 1e6;
  const wall = `${((active + idle) / 1000).toFixed(2)} s, main thread busy ${(active / 1000).toFixed(2)} s`;
  console.log(`${stage}: ${seconds.toFixed(2)} CPU s, ${wall}`);
  return { result, seconds };
}

async function spool() {
  const pool = new Pool(Number(values.threads));
  const [file, runs] = [0, 1].map(() => openScratchFile(tmpdir()));
  const { result: ingestion } = await timed('read, tokenise and count', async () =>
    ingestFiles(await open(), {}, file, pool, () => undefined),
  );
  const { result: chosen } = await timed('choose the vocabulary', () => ingestion.census.lexicon({}));
  const plan = { ...chosen, seed: 1, heldOutShare: 0.01, runs, onProgress: () => undefined };
  const { result } = await timed('shuffle', () => shuffle(ingestion, plan, pool));
  const [megabytes, peak] = [result.spool.index.at(-1) / 1e6, process.resourceUsage().maxRSS / 1e3].map(Math.round);
  console.log(`${ingestion.rows} rows, ${result.tokens} tokens, a spool of ${megabytes} MB, peak memory ${peak} MB`);
  await pool.close();
}

async function tokenise() {
  const { reading, chunks } = await open();
  const held = [];
  for await (const chunk of chunks) if (held.push(chunk) === MOST_CHUNKS) break;
  const local = await timed('parse and tokenise', () => {
    const parse = createNumberingParser(reading);
    for (const chunk of held) parse(chunk);
  });
  const [{ ingestChunk }, shared] = [await import('#services/ingest/tasks'), shareValue(reading)];
  const kafka = await timed('the same into Arrow batches, as for Kafka', () => {
    for (const chunk of held) ingestChunk({ reading: shared, chunk });
  });
  let words = 0;
  for (const record of held.flatMap((chunk) => recordsOf(chunk))) {
    for (const column of reading.columns.text ?? []) words += record[column].split(/\s+/).filter(Boolean).length;
  }
  const [first, second] = [local, kafka].map(({ seconds }) => (words / seconds / 1e6).toFixed(1));
  console.log(`${words} words: ${first} million a CPU second, and ${second} million into Arrow batches`);
}

if (values.only !== 'tokenise') await spool();
if (values.only !== 'spool') await tokenise();
