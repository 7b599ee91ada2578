// cDTM's local step.
import type { Rows } from '../../../corpus/rows.js';
import type { DriftArguments, Hats } from '../../../kernels/drift/documents.js';
import { driftKernels } from '../../../kernels/drift/index.js';
import { mix } from '../../../math/random.js';
import type { Arena } from '../../../memory/arena.js';
import { compactKeys, type KeyedStatistic } from '../../statistics.js';
import { countEvenly, TRAINING_STRENGTH, TRAINING_SWEEPS } from '../collapsed.js';
import { shardOf, withClippedCounts } from '../word-counts.js';
import type { Options } from './options.js';
import type { Snapshot, Sums } from './state.js';
import { dateBin, hatsAt, OUTER_BINS } from './timeline.js';

/** Adding this again and again, modulo 1, fills the unit interval as evenly as anything can. */
const GOLDEN_STEP = (Math.sqrt(5) - 1) / 2;

export function driftOf({ meta, tensors }: Snapshot): DriftArguments {
  const { factors, norms } = tensors;
  return { slots: norms.shape[0], knots: meta.times.length, factors: factors.data, norms: norms.data };
}

/** Sums a row of numbers for each document by its key. */
export function sumByKey(
  all: Uint32Array,
  width: number,
  add: (into: Float64Array, start: number, d: number) => void,
): KeyedStatistic<Float64Array> {
  const { keys, places } = compactKeys(all);
  const data = new Float64Array(keys.length * width);
  for (let d = 0; d < all.length; d++) add(data, places[d] * width, d);
  return { keys, width, data };
}

/**
 * A document between two knots gives its counts to one of them, drawn by their weights. That is right on average,
 * and halves the statistics, whose traffic is most of the cost. Successive passes take evenly spread draws.
 */
function chooseColumns({ meta }: Snapshot, rows: Rows, bins: Uint32Array, { hatKnots, hatWeights }: Hats): Uint32Array {
  return bins.map((bin, d) => {
    if (bin < OUTER_BINS) return meta.times.length + bin;
    const draw = (mix(rows.hashes[d], 0) / 2 ** 32 + meta.pass * GOLDEN_STEP) % 1;
    return hatKnots[2 * d + (draw < hatWeights[2 * d + 1] ? 1 : 0)];
  });
}

export function localStep(snapshot: Snapshot, given: Rows, options: Options, arena: Arena): Sums {
  const rows = withClippedCounts(given);
  const { times, terms, gathering } = snapshot.meta;
  const { topics, tempering } = options;
  const { termOffsets, counts } = rows;
  const hats = hatsAt(snapshot.meta, rows.times);
  const bins = Uint32Array.from(rows.times, (time) => dateBin(times, time));
  const columns = chooseColumns(snapshot, rows, bins, hats);
  const topicCounts = arena.zeros(Float32Array, rows.count * topics);

  const gather = (): Pick<Sums, 'words' | 'cells'> => {
    const shard = shardOf(snapshot, rows, arena);
    const { keys } = shard;
    const cellKeys = arena.zeros(Uint32Array, rows.terms.length);
    const priors = arena.zeros(Float32Array, rows.count * topics).fill(TRAINING_STRENGTH / topics);
    for (let d = 0; d < rows.count; d++) {
      for (let i = termOffsets[d]; i < termOffsets[d + 1]; i++) cellKeys[i] = columns[d] * terms + rows.terms[i];
    }
    const { keys: distinct, places } = compactKeys(cellKeys, arena);
    const words = { keys, width: topics, data: arena.zeros(Float32Array, keys.length * topics) };
    const cells = { keys: distinct, width: topics, data: arena.zeros(Float32Array, distinct.length * topics) };
    const settings = { power: tempering, priors, sweeps: TRAINING_SWEEPS };
    const results = { topicCounts, wordCounts: words.data, cellCounts: cells.data, cells: places };
    driftKernels().driftStep({ ...shard, ...driftOf(snapshot), ...hats, ...settings, ...results });
    return { words: { ...words, isCoarse: true }, cells: { ...cells, isCoarse: true } };
  };

  return {
    ...(gathering ? gather() : { words: countEvenly(snapshot, rows, tempering, arena) }),
    columns: sumByKey(columns, topics + 1, (into, start, d) => {
      for (let k = 0; k < topics; k++) into[start + k] += topicCounts[d * topics + k];
      for (let i = termOffsets[d]; i < termOffsets[d + 1]; i++) into[start + topics] += counts[i];
    }),
    dates: sumByKey(bins, 2, (into, start, d) => {
      into[start]++;
      into[start + 1] += rows.times[d] - times[0];
    }),
  };
}
