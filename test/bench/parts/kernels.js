// The main kernels on one core, beside that core's measured limits. Each figure is the best of several tries.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { denseKernels, multiply } from '#shared/kernels/dense/index';
import { driftKernels } from '#shared/kernels/drift/index';
import { activeKernelSet } from '#shared/kernels/load';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { table } from '../present.js';
import { inScratchFolder, run } from '../protocol.js';

const TRIES = 9;
const random = new Random(1);
const floats = (length, scale = 1) => new Float32Array(length).map(() => scale * (0.5 + random.uniform()));

function rateOf(amount, work) {
  const times = Array.from({ length: TRIES }, () => {
    const started = performance.now();
    work();
    return performance.now() - started;
  });
  return amount / Math.min(...times) / 1e6;
}

/** 600 documents of 80 distinct words among 5,000. Each sweep makes 6 operations for a word and topic, the first 4. */
function collapsedStep(topics) {
  const [documents, length, terms, sweeps] = [600, 80, 5000, 4];
  const keys = new Uint32Array(terms).map((_, w) => w);
  const offsets = new Uint32Array(documents + 1).map((_, d) => d * length);
  const places = new Uint32Array(documents * length).map(() => Math.floor(terms ** random.uniform()) - 1);
  const shard = [
    topics,
    floats(terms * topics),
    new Float64Array(topics).fill(terms),
    1,
    0.03,
    0,
    keys,
    offsets,
    places,
  ];
  const rest = [
    floats(places.length, 2),
    0.86,
    floats(topics, 0.02),
    sweeps,
    floats(terms * topics),
    floats(documents * topics),
  ];
  return rateOf(places.length * topics * (6 * sweeps + 4 + 2), () => topicKernels().collapsedStep(...shard, ...rest));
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
  const keys = random.shuffle(new Uint32Array(terms).map((_, w) => w)).slice(0, terms / 2);
  const [from, into] = [floats(keys.length * topics), floats(terms * topics)];
  return rateOf(12 * from.length, () =>
    topicKernels().addWordCounts(topics, keys, from, 0.1, into, new Float64Array(topics)),
  );
}

/** A cell's count is read, and its factor read and rewritten. */
function sweepChains() {
  const [topics, knots, words] = [48, 64, 10_000];
  const cells = topics * knots * words;
  const [counts, factors, ones] = [floats(cells), floats(cells), new Float32Array(knots).fill(1)];
  const rest = [floats(knots * topics), floats(words * topics), ones, floats(knots, 0.01), 0, 1, factors];
  return rateOf(12 * cells, () => driftKernels().sweepChains(topics, knots, words, ones, counts, ...rest));
}

export function measure() {
  return inScratchFolder((folder) => {
    const [source, headers] = ['limits.c', '../../../shared/kernels'].map((path) =>
      fileURLToPath(new URL(path, import.meta.url)),
    );
    run('cc', ['-O3', '-march=native', '-I', headers, source, '-o', join(folder, 'limits')]);
    const limits = JSON.parse(run(join(folder, 'limits'), []).stdout);
    const arithmetic = {
      'Collapsed step, 50 topics': collapsedStep(50),
      'Collapsed step, 100 topics': collapsedStep(100),
      'Matrix product, 2,000 × 200 × 200': product(),
      'Cholesky factor and its inverse, 200 × 200': cholesky(),
    };
    const memory = { 'Adding word counts into the topics': addWordCounts(), "cDTM's Kalman sweep": sweepChains() };
    return { set: activeKernelSet(), limits, arithmetic, memory };
  });
}

export function show({ set, limits, ...rates }) {
  const rows = Object.entries({ arithmetic: 'GFLOP/s', memory: 'GB/s' }).flatMap(([limit, unit]) =>
    Object.entries(rates[limit]).map(([name, rate]) => [
      name,
      `${rate.toFixed(0)} ${unit}`,
      `${limits[limit].toFixed(0)} ${unit}`,
      `${((100 * rate) / limits[limit]).toFixed(0)}%`,
    ]),
  );
  return { markdown: table([`Kernel (${set})`, 'Reaches', "The core's limit", 'Share'], rows) };
}
