// The main kernels on one core, beside that core's measured limits. Each figure is the best of several tries.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Pieces } from '#shared/corpus/text/pieces';
import { denseKernels, multiply } from '#shared/kernels/dense/index';
import { driftKernels } from '#shared/kernels/drift/index';
import { activeKernelSet } from '#shared/kernels/load';
import { CUTS } from '#shared/kernels/text/pieces';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { sharedZeros } from '#shared/memory/tensors';
import { compactKeys } from '#shared/models/statistics';
import { tuneProcess } from '#shared/threads/tune-process';
import { table } from '../present.js';
import { inScratchFolder, run } from '../protocol.js';
import { syntheticCorpus } from '../synthetic-corpus.js';

const TRIES = 9;
const random = new Random(1);
const floats = (length, scale = 1) => new Float32Array(length).map(() => scale * (0.5 + random.uniform()));
/** In the kind of memory that a model's tables have. */
const large = (length) => sharedZeros(Float32Array, length).data.fill(1);

function rateOf(amount, work) {
  const times = Array.from({ length: TRIES }, () => {
    const started = performance.now();
    work();
    return performance.now() - started;
  });
  return amount / Math.min(...times) / 1e6;
}

const PLAIN_RATES = { scale: 1, eta: 0.03, geometric: 0 };

/** 600 documents of 80 distinct words among 5,000. Each sweep makes 6 operations for a word and topic, the first 4. */
function collapsedStep(topics) {
  const [documents, length, terms, sweeps] = [600, 80, 5000, 4];
  const keys = new Uint32Array(terms).map((_, w) => w);
  const offsets = new Uint32Array(documents + 1).map((_, d) => d * length);
  const places = new Uint32Array(documents * length).map(() => Math.floor(terms ** random.uniform()) - 1);
  const table = {
    topics,
    unscaled: floats(terms * topics),
    totals: new Float64Array(topics).fill(terms),
    ...PLAIN_RATES,
  };
  const shard = { ...table, keys, offsets, places, counts: floats(places.length, 2) };
  const results = { wordCounts: floats(terms * topics), topicCounts: floats(documents * topics) };
  const step = { ...shard, power: 0.86, priors: floats(topics, 0.02), sweeps, ...results };
  return rateOf(places.length * topics * (6 * sweeps + 4 + 2), () => topicKernels().collapsedStep(step));
}

/** Each iteration multiplies by the personas' means twice. Exponentials and the rest are not counted. */
function fitPersonas() {
  const [documents, topics, personas, slices, iterations] = [2000, 100, 50, 52, 5];
  const [means, variances] = [1, 0.1].map((scale) => floats(slices * personas * topics, scale));
  const dates = new Uint32Array(documents).map(() => random.below(slices));
  const prior = {
    topics,
    personas,
    means,
    variances,
    precision: floats(topics),
    slices: dates,
    delta: floats(documents * personas),
  };
  const [topicCounts, m, v, tau] = [topics, topics, topics, personas].map((width) => floats(documents * width));
  return rateOf(documents * topics * personas * (4 * iterations + 2), () =>
    topicKernels().fitPersonas({ ...prior, iterations, least: 0, topicCounts, m, v, tau }),
  );
}

/** For each word of a document, two rows of factors are read, and its row of counts by knot is read and rewritten. */
function driftStep() {
  const [documents, length, terms, topics, knots] = [1200, 80, 50_000, 100, 16];
  const offsets = new Uint32Array(documents + 1).map((_, d) => d * length);
  const words = new Uint32Array(documents * length).map(() => 32 * (terms / 32) ** random.uniform() - 32);
  const hats = new Uint32Array(2 * documents).map((_, i) => ((i >> 1) % (knots - 1)) + (i & 1));
  const { keys, places } = compactKeys(words);
  const cells = compactKeys(words.map((w, i) => hats[2 * Math.floor(i / length)] * terms + w));
  const table = {
    topics,
    unscaled: large(terms * topics),
    totals: new Float64Array(topics).fill(terms),
    ...PLAIN_RATES,
  };
  const shard = { ...table, keys, offsets, places, counts: floats(places.length, 2) };
  const drift = { slots: knots, knots, factors: large(terms * knots * topics), norms: floats(knots * topics) };
  const times = { hatKnots: hats, hatWeights: floats(hats.length, 0.5) };
  const [topicCounts, wordCounts, cellCounts] = [documents, keys.length, cells.keys.length].map((rows) =>
    large(rows * topics),
  );
  const settings = { power: 0.86, priors: floats(documents * topics, 0.01), sweeps: 4 };
  const step = { ...shard, ...drift, ...times, ...settings, topicCounts, wordCounts, cellCounts, cells: cells.places };
  return rateOf(16 * topics * words.length, () => driftKernels().driftStep(step));
}

/** Bytes of text cut into words and looked up. */
function findPieces() {
  const text = Buffer.concat([...syntheticCorpus({ words: 1e6 }).blocks(), Buffer.alloc(64)]);
  const spans = new Uint32Array(2 * Math.floor(text.length / 1024 - 1)).map((_, i) => 1024 * ((i + 1) >> 1));
  const pieces = new Pieces(CUTS.atPunctuation);
  return rateOf(spans.at(-1), () => pieces.find(text, spans));
}

function product() {
  const [rows, size] = [2000, 200];
  const [a, b, c] = [floats(rows * size), floats(size * size), floats(rows * size)];
  return rateOf(2 * rows * size * size, () => multiply([rows, size, size], a, b, c));
}

function cholesky() {
  const size = 200;
  const matrix = new Float64Array(size * size).map((_, i) => (i % (size + 1) === 0 ? size : 0.5));
  const inverse = new Float64Array(size * size);
  // A float64 operation takes the place of two in float32.
  return rateOf((4 * size ** 3) / 3, () => denseKernels().invertFactor(size, matrix, inverse));
}

/** Half the rows of a table that is far larger than the caches: a row is read, and another read and rewritten. */
function addWordCounts() {
  const [terms, topics] = [500_000, 100];
  const keys = random
    .shuffle(new Uint32Array(terms).map((_, w) => w))
    .slice(0, terms / 2)
    .sort();
  const [from, into] = [large(keys.length * topics), large(terms * topics)];
  return rateOf(12 * from.length, () =>
    topicKernels().addWordCounts({ topics, keys, from, factor: 0.1, into, totals: new Float64Array(topics) }),
  );
}

/** A cell's count is read, and its factor read and rewritten. */
function sweepChains() {
  const [topics, knots, words] = [48, 64, 10_000];
  const cells = topics * knots * words;
  const [counts, factors, ones] = [large(cells), large(cells), new Float32Array(knots).fill(1)];
  const data = { scales: ones, counts, exposures: floats(knots * topics), base: floats(words * topics) };
  const sweep = {
    topics,
    slots: knots,
    words,
    ...data,
    decays: ones,
    noises: floats(knots, 0.01),
    level: 0,
    sweeps: 1,
    factors,
  };
  return rateOf(12 * cells, () => driftKernels().sweepChains(sweep));
}

export function measure() {
  tuneProcess();
  return inScratchFolder((folder) => {
    const [source, headers] = ['limits.c', '../../../shared/kernels'].map((path) =>
      fileURLToPath(new URL(path, import.meta.url)),
    );
    run('cc', ['-O3', '-march=native', '-I', headers, source, '-o', join(folder, 'limits')]);
    const limits = JSON.parse(run(join(folder, 'limits'), []).stdout);
    const arithmetic = {
      'Collapsed step, 50 topics': collapsedStep(50),
      'Collapsed step, 100 topics': collapsedStep(100),
      "DAPPER's fit, 100 topics and 50 personas": fitPersonas(),
      'Matrix product, 2,000 × 200 × 200': product(),
      'Cholesky factor and its inverse, 200 × 200': cholesky(),
    };
    const memory = {
      'Adding word counts into the topics': addWordCounts(),
      "cDTM's local step, 100 topics": driftStep(),
      "cDTM's Kalman sweep": sweepChains(),
      'Cutting text into words': findPieces(),
    };
    return { set: activeKernelSet(), limits, arithmetic, memory };
  });
}

export function show({ set, limits, ...rates }) {
  const rows = Object.entries({ arithmetic: 'GFLOP/s', memory: 'GB/s' }).flatMap(([limit, unit]) =>
    Object.entries(rates[limit]).map(([name, rate]) => [
      name,
      `${rate.toFixed(rate < 10 ? 1 : 0)} ${unit}`,
      `${limits[limit].toFixed(0)} ${unit}`,
      `${((100 * rate) / limits[limit]).toFixed(0)}%`,
    ]),
  );
  return { markdown: table([`Kernel (${set})`, 'Reaches', "The core's limit", 'Share'], rows) };
}
