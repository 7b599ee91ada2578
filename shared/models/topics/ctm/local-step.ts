// The correlated topic model's local step.
// Words are assigned to topics by LDA's kernel, and the logits are fitted to the counts that come of it.
import type { Rows } from '../../../corpus/rows.js';
import { METHODS } from '../../../kernels/logits/document.js';
import { logitKernels } from '../../../kernels/logits/index.js';
import type { LogitArguments } from '../../../kernels/logits/logits.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import { Arena } from '../../../memory/arena.js';
import { TRAINING_STRENGTH, TRAINING_SWEEPS, UNWANTED } from '../collapsed.js';
import { shardOf, withClippedCounts } from '../word-counts.js';
import type { Options } from './options.js';
import { momentCount, type PriorTensors, type Snapshot, type Sums } from './state.js';

/** The first look at a document need only find its main topics. */
const FIRST_SWEEPS = 1;
/** Σα of the second look. Weaker priors leave more noise in the counts, which hides correlations. */
const INFORMED_STRENGTH = 4;
/** The part of α that is the same for all topics, which lets a document go against the correlations. */
const EVEN_PRIOR = 0.02;

/** The logits of documents with these [D, K] expected topic counts. */
export function fitLogits(
  { mean, precision }: PriorTensors,
  counts: Float32Array,
  { inference, iterations }: Pick<Options, 'inference' | 'iterations'>,
  arena = new Arena(),
): LogitArguments {
  const [m, v] = [0, 1].map(() => arena.zeros(Float32Array, counts.length));
  const logits = { mean: mean.data, precision: precision.data, method: METHODS.indexOf(inference), counts, m, v };
  logitKernels().fitLogits({ ...logits, fresh: 1, iterations });
  return logits;
}

export function momentsOf(logits: LogitArguments, arena = new Arena()): Float64Array {
  const topics = logits.mean.length;
  const moments = arena.zeros(Float64Array, momentCount(topics));
  logitKernels().sumMoments({ ...logits, firsts: moments.subarray(0, topics), seconds: moments.subarray(topics) });
  return moments;
}

/** [D, K]: the Dirichlet that stands in for the logistic-normal prior, given each document's other topics. */
export function dirichletOf(logits: LogitArguments, strength: number, arena = new Arena()): Float32Array {
  const { mean, counts } = logits;
  const alpha = arena.zeros(Float32Array, counts.length);
  const least = (strength * EVEN_PRIOR) / mean.length;
  logitKernels().weighTopics({ ...logits, fromOthers: 1, total: strength * (1 - EVEN_PRIOR), least, weights: alpha });
  return alpha;
}

/** Fills [D, K] topic counts under the given priors. The last call also counts the words, under the tempered table. */
type Assign = (priors: Float32Array, sweeps: number, isLast: boolean) => void;

/** A first look under an even prior, and a second under what the first one's topics go with. */
function fitCollapsed(
  prior: PriorTensors,
  counts: Float32Array,
  assign: Assign,
  options: Options,
  arena: Arena,
): LogitArguments {
  const flat = new Float32Array(options.topics).fill(TRAINING_STRENGTH / options.topics);
  assign(flat, FIRST_SWEEPS, false);
  const iterations = Math.ceil(options.iterations / 2);
  const logits = fitLogits(prior, counts, { ...options, iterations }, arena);
  assign(dirichletOf(logits, INFORMED_STRENGTH, arena), TRAINING_SWEEPS, true);
  logitKernels().fitLogits({ ...logits, fresh: 0, iterations });
  return logits;
}

/** Blei & Lafferty (2007): φ ∝ W ⊙ exp m, which is the collapsed step before its first sweep. */
function fitMeanField(
  prior: PriorTensors,
  counts: Float32Array,
  assign: Assign,
  options: Options,
  arena: Arena,
): LogitArguments {
  const logits = fitLogits(prior, counts, { ...options, iterations: 0 }, arena);
  const weights = arena.zeros(Float32Array, counts.length);
  for (let i = 0; i <= options.iterations; i++) {
    logitKernels().weighTopics({ ...logits, fromOthers: 0, total: 1, least: 0, weights });
    assign(weights, 0, i === options.iterations);
    if (i < options.iterations) logitKernels().fitLogits({ ...logits, fresh: Number(i === 0), iterations: 1 });
  }
  return logits;
}

export function localStep(snapshot: Snapshot, rows: Rows, options: Options, arena: Arena): Sums {
  const { topics, tempering, wordStep } = options;
  const shard = shardOf(snapshot, withClippedCounts(rows), arena);
  const { keys } = shard;
  const [words, counts] = [keys.length, rows.count].map((length) => arena.zeros(Float32Array, length * topics));
  const assign: Assign = (priors, sweeps, isLast) => {
    const [power, wordCounts] = isLast ? [tempering, words] : [1, UNWANTED];
    topicKernels().collapsedStep({ ...shard, power, priors, sweeps, wordCounts, topicCounts: counts });
  };
  const fitDocuments = wordStep === 'collapsed' ? fitCollapsed : fitMeanField;
  const logits = fitDocuments(snapshot.tensors, counts, assign, options, arena);
  return { words: { keys, width: topics, data: words, isCoarse: true }, moments: { data: momentsOf(logits, arena) } };
}
