// One corpus as JSON Lines and as Parquet, and ten times that, from files and from S3: CPU time and peak memory of
// `train lda --passes 1`. PYTHON names a Python with NumPy, pyarrow, Polars and DuckDB.
// node test/bench/formats.js [WORDS] [--folder KEPT] [--only speed|memory] [--runs N]
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { openStore } from '#shared/storage/open';
import { startS3 } from '../support/s3.js';

const options = { folder: { type: 'string' }, only: { type: 'string' }, runs: { type: 'string', default: '3' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const folder = values.folder ?? mkdtempSync(join(tmpdir(), 'varistream-formats-'));
const [near, inFolder] = [(name) => fileURLToPath(new URL(name, import.meta.url)), (name) => join(folder, name)];

function writeInputs() {
  mkdirSync(folder, { recursive: true });
  execFileSync(process.execPath, [
    near('synthetic-corpus.js'),
    positionals[0] ?? '1.7e7',
    '--out',
    inFolder('one.jsonl'),
  ]);
  execFileSync(process.env.PYTHON ?? 'python3', [near('formats.py'), folder]);
  for (let copy = 0; copy < 10; copy++) appendFileSync(inFolder('ten.jsonl'), readFileSync(inFolder('one.jsonl')));
}

function train(input) {
  const command = [near('../../bin/varistream.js'), 'train', 'lda', input, '--out', inFolder('model'), '--overwrite'];
  const flags = ['--topics', '20', '--passes', '1', '--threads', '2'];
  const { status, stderr } = spawnSync(process.execPath, ['--import', near('report-usage.js'), ...command, ...flags]);
  if (status !== 0) throw new Error(String(stderr));
  const { userCPUTime, systemCPUTime, peakBytes } = JSON.parse(String(stderr).trim().split('\n').at(-1));
  return { seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: Math.round(peakBytes / 1e6) };
}

function compareSpeed() {
  const names = ['one.jsonl', 'pyarrow.parquet', 'polars.parquet', 'duckdb.parquet', 'embedding.parquet'];
  const runs = Array.from({ length: Number(values.runs) }, () => names.map((name) => train(inFolder(name))));
  const least = names.map((_, i) => Math.min(...runs.map((run) => run[i].seconds)));
  for (const [i, name] of names.entries()) {
    const speed = `${(least[0] / least[i]).toFixed(2)} of the speed of JSON Lines`;
    console.log(`${name}: ${least[i].toFixed(2)} CPU s, ${speed}, ${runs[0][i].megabytes} MB`);
  }
}

async function compareMemory() {
  const s3 = await startS3();
  try {
    Object.assign(process.env, s3.env);
    const [location, pairs] = [s3.location(), ['one.jsonl ten.jsonl', 'pyarrow.parquet ten.parquet']];
    const store = await openStore(location);
    for (const names of pairs.map((pair) => pair.split(' '))) {
      for (const name of names) await store.put(name, readFileSync(inFolder(name)));
      for (const place of [folder, location]) {
        const [one, ten] = names.map((name) => train(`${place}/${name}`).megabytes);
        console.log(
          `${names[1]} from ${place === folder ? 'a file' : 'S3'}: ${one} MB, then ${ten} MB (${(ten / one).toFixed(2)})`,
        );
      }
    }
    store.close();
  } finally {
    await s3.stop();
  }
}

try {
  if (!existsSync(inFolder('ten.jsonl'))) writeInputs();
  if (values.only !== 'memory') compareSpeed();
  if (values.only !== 'speed') await compareMemory();
} finally {
  if (!values.folder) rmSync(folder, { recursive: true, force: true });
}
