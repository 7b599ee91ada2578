// DAPPER's local step.
import type { Rows } from '../../../corpus/rows.js';
import { rowKernels } from '../../../kernels/rows/index.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import type { PriorArguments } from '../../../kernels/topics/persona.js';
import { Arena } from '../../../memory/arena.js';
import { compactKeys, type KeyedStatistic } from '../../statistics.js';
import { countWords, TRAINING_STRENGTH } from '../collapsed.js';
import { shardOf, type WordCounts, withClippedCounts } from '../word-counts.js';
import { type DapperOptions, iterationsOf } from './options.js';
import { personaCount, SLICE_KEY_MARGIN, type Snapshot, type Sums } from './state.js';
import { offsetOf, sliceOf } from './timeline.js';

/** [rows, P]: δ = ω + the author's documents by persona, with ω = 1/P. Co-authors each bring their part. */
function deltaOf(snapshot: Snapshot, rows: Rows, arena: Arena): Float32Array {
  const personas = personaCount(snapshot);
  const sums = snapshot.tensors.authorSums.data;
  const delta = arena.zeros(Float32Array, rows.count * personas).fill(1 / personas);
  for (let d = 0; d < rows.count; d++) {
    const [from, to] = [rows.authorOffsets[d], rows.authorOffsets[d + 1]];
    for (let i = from; i < to; i++) {
      const row = rows.authors[i] * personas;
      for (let p = 0; p < personas; p++) delta[d * personas + p] += sums[row + p] / (to - from);
    }
  }
  return delta;
}

export function priorOf(snapshot: Snapshot, rows: Rows, arena = new Arena()): PriorArguments {
  const { personaMeans, personaVariances, spread } = snapshot.tensors;
  const slices = arena.zeros(Uint32Array, rows.count);
  for (let d = 0; d < rows.count; d++) slices[d] = sliceOf(snapshot.meta.timeline, rows.times[d]);
  const precision = spread.data.map((variance) => 1 / variance);
  return {
    topics: precision.length,
    personas: personaCount(snapshot),
    means: personaMeans.data,
    variances: personaVariances.data,
    precision,
    slices,
    delta: deltaOf(snapshot, rows, arena),
  };
}

function sumByAuthor(rows: Rows, tau: Float32Array, width: number, arena: Arena): KeyedStatistic<Float32Array> {
  const { keys, places } = compactKeys(rows.authors, arena);
  const data = arena.zeros(Float32Array, keys.length * width);
  for (let d = 0; d < rows.count; d++) {
    for (let i = rows.authorOffsets[d]; i < rows.authorOffsets[d + 1]; i++) {
      for (let p = 0; p < width; p++) data[places[i] * width + p] += tau[d * width + p];
    }
  }
  return { keys, width, data };
}

/** In training, personas that have less of a document are passed over: most have, and they would take most of the time. */
export const LEAST_PERSONA_SHARE = 1e-5;

/** Lets a document use a topic that its persona never does. */
const LEAST_PRIOR = 0.01;

/** [rows, K]: the Dirichlet that stands in for the logistic-normal prior in the collapsed step. */
export function dirichletOf(prior: PriorArguments, strength: number, arena = new Arena()): Float32Array {
  const alpha = arena.zeros(Float32Array, prior.slices.length * prior.topics);
  topicKernels().mixPriors({ ...prior, strength, least: LEAST_PRIOR, alpha });
  return alpha;
}

export function localStep(snapshot: Snapshot, rows: Rows, options: DapperOptions, arena: Arena): Sums {
  const { topics, tempering, wordStep } = options;
  const iterations = iterationsOf(options);
  const kernels = topicKernels();
  const personas = personaCount(snapshot);
  const floats = (length: number): Float32Array => arena.zeros(Float32Array, length);
  const prior = priorOf(snapshot, rows, arena);
  const [s, m, v, tau] = [topics, topics, topics, personas].map((width) => floats(rows.count * width));
  let words: WordCounts;
  if (wordStep === 'collapsed') {
    const priors = dirichletOf(prior, TRAINING_STRENGTH, arena);
    words = countWords(snapshot, rows, { power: tempering, priors, topicCounts: s }, arena);
    kernels.fitPersonas({ ...prior, iterations, least: LEAST_PERSONA_SHARE, topicCounts: s, m, v, tau });
  } else {
    const shard = shardOf(snapshot, withClippedCounts(rows), arena, wordStep === 'geometric');
    words = { keys: shard.keys, width: topics, data: floats(shard.keys.length * topics), isCoarse: true };
    const outputs = { wordCounts: words.data, topicCounts: s, m, v, tau };
    kernels.personaStep({ ...shard, ...prior, power: tempering, iterations, ...outputs });
  }

  const { timeline } = snapshot.meta;
  const sliceKeys = new Uint32Array(rows.count);
  for (let d = 0; d < rows.count; d++) {
    const key = SLICE_KEY_MARGIN + offsetOf(timeline, rows.times[d]);
    sliceKeys[d] = Math.min(Math.max(key, 0), 2 * SLICE_KEY_MARGIN + timeline.count);
  }
  const slices = compactKeys(sliceKeys, arena);
  const width = personas * (topics + 1) + 1;
  const [sliceSums, sliceTokens] = [width, topics].map((each) => floats(slices.keys.length * each));
  const [spread, newDocuments] = [floats(topics), floats(slices.keys.length)];
  if (!rows.isReplayed) for (const place of slices.places) newDocuments[place]++;
  rowKernels().addRows(topics, slices.places, s, 1, sliceTokens);
  kernels.sumPersonas({ ...prior, m, v, tau, slicePlaces: slices.places, sliceSums, spread });
  return {
    words,
    slices: { keys: slices.keys, width, data: sliceSums },
    sliceTokens: { keys: slices.keys, width: topics, data: sliceTokens },
    newDocuments: { keys: slices.keys, width: 1, data: newDocuments },
    authors: sumByAuthor(rows, tau, personas, arena),
    spread: { data: spread },
  };
}
