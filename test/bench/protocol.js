// The corpora, tables and measured runs of docs/benchmarks.md.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { countTokens } from '#shared/corpus/rows';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { findModel } from '#shared/models/registry';

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'varistream', 'bench');
export const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));
export const TOPICS = { sotu: 20, reuters21578: 20, 'acl-abstracts': 50, 'un-debates': 50 };

export function run(command, args, options = {}) {
  const done = spawnSync(command, args.map(String), { encoding: 'utf8', maxBuffer: 2 ** 30, ...options });
  if (done.status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${done.stderr ?? done.error}`);
  return done;
}

export const REPORT_USAGE = new URL('report-usage.js', import.meta.url).href;

/** What a command that was started with `REPORT_USAGE` wrote to standard error. `measured` holds its log's points. */
export function usageIn(stderr) {
  const log = stderr.match(/^{.*/gm).map(JSON.parse);
  const { peakBytes, mainSeconds, userCPUTime, systemCPUTime } = log.at(-1);
  const measured = log.filter(({ msg }) => msg === 'measured');
  return { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakBytes, mainSeconds, measured };
}

/** The commit that later speed is compared with. */
export const RELEASE = '838a623';

/** The release's command, built from this repository's history. */
export function releaseBin() {
  const cwd = join(CACHE, RELEASE);
  const bin = join(cwd, 'bin', 'varistream.js');
  if (existsSync(join(cwd, 'built'))) return bin;
  mkdirSync(cwd, { recursive: true });
  run('git', ['archive', '--output', join(cwd, 'source.tar'), RELEASE], { cwd: join(BIN, '..', '..') });
  run('tar', ['-xf', 'source.tar'], { cwd });
  run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd });
  run('npx', ['tsc'], { cwd });
  run(process.execPath, [bin, 'build-kernels'], { cwd });
  writeFileSync(join(cwd, 'built'), '');
  return bin;
}

/** Runs the command line, or another `bin`, and measures the whole process. */
export function runMeasured(args, { bin = BIN, ...options } = {}) {
  const started = performance.now();
  const { stderr } = run(process.execPath, ['--import', REPORT_USAGE, bin, ...args], {
    stdio: ['ignore', 'ignore', 'pipe'],
    ...options,
  });
  return { seconds: (performance.now() - started) / 1000, ...usageIn(stderr) };
}

/** The median figures of some `{ args, bin }`, run in turns, since a shared machine's speed changes by the minute. */
export function medianRuns(runs, repeats) {
  const turns = Array.from({ length: repeats }, () => runs.map(({ args, bin }) => runMeasured(args, { bin })));
  return runs.map((_, i) => {
    const keys = ['seconds', 'cpuSeconds', 'mainSeconds', 'peakBytes'];
    const medians = keys.map((key) => [key, median(turns.map((turn) => turn[i][key]))]);
    return { ...Object.fromEntries(medians), logs: turns.map((turn) => turn[i].measured) };
  });
}

/** As `runMeasured`, with the whole process confined to one core. Several may run at once. */
export async function runOnCore(core, args) {
  const command = ['-c', core, process.execPath, '--import', REPORT_USAGE, BIN, ...args];
  return usageIn((await promisify(execFile)('taskset', command.map(String))).stderr);
}

export async function inScratchFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function dataFolder() {
  if (process.env.VARISTREAM_TEST_DATA) return process.env.VARISTREAM_TEST_DATA;
  throw new Error(
    'Set VARISTREAM_TEST_DATA to a folder with corpora/ and tabular/; docs/benchmarks.md lists the files.',
  );
}

export function corpusFiles(name) {
  const folder = join(dataFolder(), 'corpora');
  const files = readdirSync(folder).filter((file) => file.startsWith(name));
  return files.sort().map((file) => join(folder, file));
}

/** The benchmark's own Python, with these packages installed. */
export function python(...packages) {
  const executable = join(CACHE, 'venv', 'bin', 'python');
  if (!existsSync(executable)) run('python3', ['-m', 'venv', join(CACHE, 'venv')]);
  if (packages.length > 0) run(executable, ['-m', 'pip', 'install', '--quiet', ...packages]);
  return executable;
}

/** The folder with a corpus's train.jsonl, observed.jsonl, hidden.jsonl and vocabulary.txt. */
export function prepared(name) {
  const folder = join(CACHE, name);
  const script = fileURLToPath(new URL('peers/prepare.py', import.meta.url));
  if (!existsSync(join(folder, 'vocabulary.txt'))) run(python('scikit-learn'), [script, folder, ...corpusFiles(name)]);
  return folder;
}

/** What `train` needs to learn from a corpus by the protocol. */
export function protocolFlags(name) {
  const folder = prepared(name);
  return [join(folder, 'train.jsonl'), '--vocabulary', join(folder, 'vocabulary.txt'), '--topics', TOPICS[name]];
}

/** The folder with a numeric table's train.jsonl and test.jsonl. Rows 4, 9, 14, … are the test set. */
export function preparedTable(name) {
  const folder = join(CACHE, name);
  if (existsSync(join(folder, 'test.jsonl'))) return folder;
  const cast = (cell, { header, column }) => (header || column === 'label' ? cell : Number(cell));
  const rows = parse(gunzipSync(readFileSync(join(dataFolder(), 'tabular', `${name}.csv.gz`))), {
    columns: true,
    cast,
  });
  mkdirSync(folder, { recursive: true });
  for (const part of ['train', 'test']) {
    const lines = rows.filter((_, i) => (i % 5 === 4) === (part === 'test')).map((row) => `${JSON.stringify(row)}\n`);
    writeFileSync(join(folder, `${part}.jsonl`), lines.join(''));
  }
  return folder;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function readLines(path) {
  return readFileSync(path, 'utf8').trim().split('\n').map(JSON.parse);
}

/** A file's records as a checkpoint's model sees them. */
export function rowsOf(path, { reading, lexicon }) {
  return createResolver(lexicon)(createParser(reading)(chunkOfRecords(path, readLines(path), 1)).batch);
}

export function testHalves(folder, checkpoint) {
  return {
    observed: rowsOf(join(folder, 'observed.jsonl'), checkpoint),
    hidden: rowsOf(join(folder, 'hidden.jsonl'), checkpoint),
  };
}

/**
 * The mean of log Σ_k θ_k β_kw over the hidden tokens. `sharesOf(d)` is a document's θ, and
 * `wordsOf(d)` its β, [V, K].
 */
export function completion(hidden, sharesOf, wordsOf) {
  let total = 0;
  for (let d = 0; d < hidden.count; d++) {
    const [shares, words] = [sharesOf(d), wordsOf(d)];
    for (let i = hidden.termOffsets[d]; i < hidden.termOffsets[d + 1]; i++) {
      let probability = 0;
      for (let k = 0; k < shares.length; k++) probability += shares[k] * words[hidden.terms[i] * shares.length + k];
      total += hidden.counts[i] * Math.log(probability);
    }
  }
  return total / countTokens(hidden);
}

const HOUR_MS = 3.6e6;

/** Of one of our models, with its own inference, so for no race: θ is what `score` prints, and β what `export` writes. */
export function completionOfModel(trained, { observed, hidden }) {
  const { kind, state, options, lexicon } = trained;
  const model = findModel(kind);
  const scores = model.score(model.snapshot(state, options), observed, options, lexicon);
  let view;
  const wordsOf = (d) => {
    // Reuters has a time for every story, and a table for each would take hours: the hour's table stands in.
    const time = kind === 'cdtm' ? Math.round(hidden.times[d] / HOUR_MS) * HOUR_MS : undefined;
    if (!view || view.time !== time) view = { time, words: model.topics(trained, time).words };
    return view.words;
  };
  return completion(hidden, (d) => scores[d].topics, wordsOf);
}

export async function completionOf(location, folder) {
  const checkpoint = await loadCheckpoint(location);
  return completionOfModel(trainedOf(checkpoint), testHalves(folder, checkpoint));
}

/** Of one of our classifiers: the mean log probability of the true labels. */
export function logLikelihoodOfModel({ kind, state, options, lexicon }, rows) {
  const model = findModel(kind);
  const scores = model.score(model.snapshot(state, options), rows, options, lexicon);
  return (
    scores.reduce((sum, { probabilities }, d) => sum + Math.log(probabilities[lexicon.labels[rows.labels[d]]]), 0) /
    rows.count
  );
}
