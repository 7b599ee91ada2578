// node test/compatibility/outputs.js: prints the keys of every JSON output and the columns of every table, as the kept
// checkpoints give them. It is a program of its own, since it takes over standard output to run commands in place.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { parquetMetadata } from 'hyparquet';
import { createProgram } from '#services/cli/program';
import { InputError, loadModel } from '#services/library/index';
import { findModel } from '#shared/models/registry';
import { startServer } from '../support/serve.js';
import { keptCheckpoints } from './checkpoints.js';
import { briefShapeOf } from './shape.js';

/** Commands start threads, so they run only on these checkpoints, and on those that are named as their model is. */
const BY_COMMAND = [
  'gpc-two-classes',
  'logistic-hierarchical-and-stochastic',
  'probit-partial',
  'ranking-counted',
  'sparse-logistic-screened',
];

const folder = mkdtempSync(join(tmpdir(), 'varistream-outputs-'));
const lines = [];
const print = process.stdout.write.bind(process.stdout);

const jsonLines = (text) => text.trim().split('\n').map(JSON.parse);
const promise = (name, value) => lines.push(...briefShapeOf(value).map((line) => `${name} ${line}`));

/** What the command prints, or undefined if it does not apply to this model. */
async function run(...args) {
  let printed = '';
  process.stdout.write = (bytes) => {
    printed += Buffer.from(bytes);
    return true;
  };
  try {
    await createProgram().parseAsync(args.map(String), { from: 'user' });
    return printed;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function writeInput(name, records) {
  writeFileSync(join(folder, name), records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  return join(folder, name);
}

const COLUMNS = {
  csv: (bytes) => String(bytes).split('\n')[0].split(','),
  arrow: (bytes) => tableFromIPC(bytes).schema.fields.map(({ name, type }) => `${name}:${type}`),
  parquet: (bytes) =>
    parquetMetadata(new Uint8Array(bytes).buffer)
      .schema.slice(1)
      .map(({ name, type }) => `${name}:${type}`),
};

/** A line for each column, with its place: scripts cut columns out by number. */
async function promiseTables({ name, kind, location }, formats) {
  const model = findModel(kind);
  for (const table of [...(model.topics ? ['topics'] : []), ...Object.keys(model.tables ?? {})]) {
    for (const format of formats) {
      const file = join(folder, `table.${format}`);
      if ((await run('export', location, table, '--out', file)) === undefined) continue;
      const columns = COLUMNS[format](readFileSync(file));
      lines.push(...columns.map((column, i) => `${name} export ${table}.${format} ${i + 1} ${column}`));
    }
  }
}

async function promiseCommands({ name, kind, location, documents }) {
  const input = [writeInput('input.jsonl', [...documents, 7]), '--threads', 1];
  const listings = ['inspect', 'topics', 'personas', 'authors', 'drift', 'coefficients', 'rank', 'next-pair'];
  const printJson = [
    ...listings.map((command) => [command]),
    ['evaluate', ...input],
    ['mislabelled', ...input],
    ...(findModel(kind).topics
      ? [
          ['trend', '--threads', 1],
          ['compare', ...input, '--by', 'text'],
        ]
      : []),
  ];
  for (const [command, ...rest] of printJson) {
    const printed = await run(command, location, ...rest, '--json');
    if (printed) promise(`${name} ${command} --json`, JSON.parse(printed));
  }
  for (const command of findModel(kind).groups ? ['score', 'bags'] : ['score']) {
    promise(`${name} ${command}`, jsonLines(await run(command, location, ...input)));
  }
}

async function promiseLibrary({ name, location, documents }) {
  const model = await loadModel(location);
  promise(`${name} inspect --json`, model.info);
  promise(`${name} score`, await model.score([...documents, { ...documents[0], time: null }, 7]));
  promise(`${name} evaluate --json`, await model.evaluate(documents));
}

async function promiseTrend() {
  const words = ['rain', 'rain rain snow', 'snow'];
  const records = Array.from({ length: 60 }, (_, i) => ({ time: `${1960 + i}-01-01`, text: words[i % 3] }));
  const command = ['trend', writeInput('dated.jsonl', records), '--word', 'rain', '--threads', 1];
  promise('trend --word --json', JSON.parse(await run(...command, '--json')));
  const columns = COLUMNS.csv(await run(...command, '--csv'));
  lines.push(...columns.map((column, i) => `trend --csv ${i + 1} ${column}`));
}

async function promiseRejects() {
  const input = writeInput('bad.jsonl', [{ text: 'rain snow' }, { text: 'snow hail' }, 7]);
  const out = join(folder, 'model');
  await run('train', 'lda', input, '--out', out, '--topics', 2, '--max-reject-share', 1, '--passes', 1, '--threads', 1);
  promise('rejects.jsonl', jsonLines(readFileSync(join(out, 'rejects.jsonl'), 'utf8')));
}

async function promiseHttp({ location, documents }) {
  const server = await startServer(location, ['--threads', 1]);
  try {
    promise('GET /v1/model', JSON.parse((await server.get('/v1/model')).text));
    promise('POST /v1/score', await server.score([...documents, { time: 'never' }]));
    promise('POST /v1/score 400', await server.score(7));
  } finally {
    await server.stop();
  }
}

try {
  const kept = keptCheckpoints();
  for (const each of kept) {
    const isByCommand = each.name === each.kind || BY_COMMAND.includes(each.name);
    await (isByCommand ? promiseCommands : promiseLibrary)(each);
    await promiseTables(each, isByCommand ? Object.keys(COLUMNS) : ['csv']);
  }
  await promiseTrend();
  await promiseRejects();
  await promiseHttp(kept.find(({ name }) => name === 'dapper'));
} finally {
  rmSync(folder, { recursive: true });
}
print(`${lines.join('\n')}\n`, () => process.exit());
