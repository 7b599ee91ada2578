// The TypeScript side writes checkpoints and what it makes of them; test_reader.py must get the same from the files.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { loadModel, train } from '#services/library/index';
import { readCheckpoint } from '#shared/checkpoint/read';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { findModel } from '#shared/models/registry';
import { startOfSlice, UNIT_NAMES } from '#shared/models/topics/dapper/timeline';
import { DirectoryStore } from '#shared/storage/directory';
import { S3Store } from '#shared/storage/s3';
import { keptCheckpoints } from '../../compatibility/checkpoints.js';
import { scratchPaths } from '../../support/cli.js';
import { labelledTable } from '../../support/labelled.js';
import { plantedCorpus } from '../../support/planted.js';
import { startS3 } from '../../support/s3.js';
import { findTool } from '../../support/tools.js';
import { sampleCheckpoint } from '../checkpoint/sample.js';
import { expectToPass } from './installed.js';

const scratch = scratchPaths();
const [python, gofakes3] = [await findTool('python'), await findTool('gofakes3')];
const save = async (store, checkpoint) => (await CheckpointWriter.open(store, { keep: 2 })).write(checkpoint);

/** There is one of every registered model. */
async function describeKept({ location, kind }) {
  const [model, { state }] = await Promise.all([loadModel(location), readCheckpoint(new DirectoryStore(location))]);
  const shapes = Object.fromEntries(Object.entries(state.tensors).map(([name, { shape }]) => [name, shape]));
  return { location, kind, shapes, labels: model.info.labels, topics: findModel(kind).topics && model.table('topics') };
}

async function writeModels(folder) {
  const { records } = plantedCorpus({ documents: 400 });
  const table = labelledTable(['a', 'b', 'c'], 200).map(({ east, noise, label }) => ({ east, noise, label }));
  const jobs = {
    lda: { documents: records, topics: 4 },
    dapper: { documents: records, topics: 4, personas: 3 },
    cdtm: { documents: records, topics: 4, knots: 4, drift: 0.1 },
    gpc: { documents: table, inducing: 12, ard: true },
  };
  for (const [kind, { documents, ...options }] of Object.entries(jobs)) {
    await train({
      model: { kind, ...options },
      documents,
      out: join(folder, kind),
      training: { passes: 4, threads: 1 },
    });
  }
  // As a stream leaves them: with a retired term and a retired author.
  const store = new DirectoryStore(join(folder, 'dapper'));
  const checkpoint = await readCheckpoint(store);
  checkpoint.lexicon.terms[1] = checkpoint.lexicon.authors[2] = '';
  await save(store, checkpoint);

  const [lda, dapper, cdtm, gpc] = await Promise.all(Object.keys(jobs).map((model) => loadModel(join(folder, model))));
  const knots = cdtm.table('shares').map(({ time }) => time.getTime());
  const times = [knots[0] - 3e10, knots[0], (2 * knots[1] + knots[2]) / 3, knots.at(-1), knots.at(-1) + 3e10];
  const at = times.map((time) => new Date(time));
  const rows = table.filter((_, i) => i % 20 === 0);
  const slices = (unit) => [0, 1].map((slice) => startOfSlice({ unit, first: 2, count: 2 }, slice));
  return {
    topics: { lda: lda.table('topics'), dapper: dapper.table('topics'), cdtm: cdtm.table('topics') },
    topWords: lda.topics({ top: 3 }).map(({ words }) => words.map(({ term }) => term)),
    drift: at.map((time) => [time, cdtm.table('topics', { at: [time] })]),
    personas: dapper.table('personas'),
    authors: dapper.table('authors'),
    slices: Object.fromEntries(UNIT_NAMES.map((unit) => [unit, slices(unit)])),
    kept: await Promise.all(keptCheckpoints().map(describeKept)),
    gp: { rows, scores: await gpc.score(rows) },
  };
}

test.skipIf(!python || !gofakes3)('the installed Python package reads what TypeScript writes', async () => {
  const folder = scratch();
  mkdirSync(folder);
  const s3 = await startS3();
  try {
    const location = s3.location();
    await save(new S3Store(location, { endpoint: s3.endpoint }), sampleCheckpoint(7));
    const large = sampleCheckpoint(1, { weights: 4_200_001 });
    large.state.tensors.weights.data = large.state.tensors.weights.data.map((_, i) => i);
    await save(new DirectoryStore(join(folder, 'large')), large);
    large.state.tensors.weights.data = large.state.tensors.weights.data.map((i) => (i % 10 === 0 ? i : 0));
    await save(new DirectoryStore(join(folder, 'sparse')), large);
    for (const step of [1, 2]) await save(new DirectoryStore(join(folder, 'sample')), sampleCheckpoint(step));
    writeFileSync(join(folder, 'expected.json'), JSON.stringify({ ...(await writeModels(folder)), location }));
    await expectToPass(python, 'test_reader.py', folder, s3.env);
  } finally {
    await s3.stop();
  }
});
