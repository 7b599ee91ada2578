// Local jobs that were stopped half way, each with its input and the end that the release itself then reached.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { train } from '#services/library/index';
import { packFolder, writePacked } from '../releases.js';

const SCORED = 5;

function jobsOf({ plantedCorpus, labelledTable, labelledTexts, contests }) {
  const corpus = (seed = 1) => plantedCorpus({ seed, documents: 400, words: 120 }).records;
  const two = ['no', 'yes'];
  // Counts this large make several stretches of a pass, so the job stops inside one.
  const bags = corpus().map(({ text, ...rest }) => ({
    ...rest,
    tokens: Object.fromEntries(text.split(' ').map((word) => [word, 3000])),
  }));
  const curve = Array.from({ length: 400 }, (_, i) => ({ x: i / 50, label: Math.sin(i / 50) + Math.sin(i * i) / 5 }));
  const prose = corpus().map((row, i) => ({ ...row, text: `${row.text} ${PROSE[i % PROSE.length]}` }));
  return {
    lda: { model: { kind: 'lda', topics: 5 }, records: corpus() },
    'lda-inside-a-pass': { model: { kind: 'lda', topics: 5, batchSize: 40 }, records: bags, stopInPass: 1 },
    'lda-until-done': { model: { kind: 'lda', topics: 5 }, records: corpus(), training: { passes: undefined } },
    'lda-stemmed': {
      model: { kind: 'lda', topics: 5 },
      records: prose,
      input: { stem: true, language: 'en', stopWords: 'stop.txt' },
    },
    dapper: { model: { kind: 'dapper', topics: 5, personas: 3 }, records: corpus() },
    'dapper-continued': { model: { kind: 'dapper', topics: 5, personas: 3 }, records: corpus(), base: corpus(2) },
    'lda-sparse': { model: { kind: 'lda', topics: 100 }, records: corpus() },
    'lda-phrases': { model: { kind: 'lda', topics: 5 }, records: prose, input: { phrases: true } },
    unigram: { model: { kind: 'unigram' }, records: corpus() },
    'gp-regression': { model: { kind: 'gp-regression', inducing: 12 }, records: curve },
    flow: { model: { kind: 'flow' }, records: curve.map(({ x, label }) => ({ x, y: label })) },
    multinomial: { model: { kind: 'multinomial', fit: 'stochastic' }, records: labelledTexts(['a', 'b', 'c'], 400) },
    cdtm: { model: { kind: 'cdtm', topics: 5 }, records: corpus() },
    ctm: { model: { kind: 'ctm', topics: 5 }, records: corpus() },
    gpc: { model: { kind: 'gpc', inducing: 12 }, records: labelledTable(['a', 'b', 'c'], 400) },
    'gpc-text': { model: { kind: 'gpc', inducing: 12, dimensions: 8 }, records: labelledTexts(two, 400) },
    'gp-tree': { model: { kind: 'gp-tree', inducing: 12 }, records: labelledTable(['a', 'b', 'c'], 400) },
    logistic: { model: { kind: 'logistic', fit: 'passes' }, records: labelledTexts(two, 400) },
    'sparse-logistic': {
      model: { kind: 'sparse-logistic', fit: 'passes', maxFeatures: 40 },
      records: labelledTexts(two, 400),
    },
    ranking: {
      model: { kind: 'ranking', fit: 'passes' },
      records: contests().judgements.map((pair, id) => ({ id, ...pair })),
    },
  };
}

const PROSE = [
  'The committees were meeting, and all rights are reserved.',
  'Co-operation on 5G and C++ is not easy.',
  'A govern-\nment meets its committee #budget',
  'Nothing new for IL-6 or CO₂ 🙂',
];

export async function recordLocalJobs(folder, scratch, corpora) {
  const home = process.cwd();
  for (const [name, { records, base, stopInPass = 2, ...sections }] of Object.entries(jobsOf(corpora))) {
    mkdirSync(join(scratch, name));
    // A job's identity holds the paths that it was given, so they are relative.
    process.chdir(join(scratch, name));
    writeFileSync('input.jsonl', records.map((record) => `${JSON.stringify(record)}\n`).join(''));
    if (sections.input?.stopWords) writeFileSync('stop.txt', '# a comment\nall rights reserved\nnew\n');
    const training = { passes: 4, threads: 1, ...(base && { from: 'base' }), ...sections.training };
    const job = { ...sections, training };
    const quiet = { onWarning: () => undefined };
    if (base) await train({ model: job.model, documents: base, out: 'base', training: { passes: 2 }, ...quiet });
    const run = (rest) => train({ ...job, files: 'input.jsonl', out: 'model', ...quiet, ...rest });
    const stopping = new AbortController();
    const stopped = await run({
      signal: stopping.signal,
      onProgress: ({ pass }) => pass === stopInPass && stopping.abort(),
    });
    if (stopped.info.done) throw new Error(`${name} was not stopped in time.`);
    const files = packFolder('.');
    const finished = await run({});
    const documents = records.slice(0, SCORED);
    const expected = { info: finished.info, documents, scores: await finished.score(documents) };
    writePacked(join(folder, `${name}.json.gz`), { job, files, stopped: stopped.info, expected });
    console.log(`Recorded ${name}: stopped after ${stopped.info.documents} of ${finished.info.documents} documents`);
  }
  process.chdir(home);
}
