// A document's topic shares, and its words' probability, under the topics at its time.
import { countTokens, type Rows } from '../../../corpus/rows.js';
import type { Hats } from '../../../kernels/drift/documents.js';
import { driftKernels } from '../../../kernels/drift/index.js';
import { sum } from '../../../math/shares.js';
import type { HeldOutScore } from '../../model.js';
import { SCORING_POWER, SCORING_SWEEPS, sharesOf, UNWANTED } from '../collapsed.js';
import { splitHalves } from '../quality.js';
import { shardOf } from '../word-counts.js';
import { driftOf } from './local-step.js';
import type { Snapshot } from './state.js';
import { hatsAt } from './timeline.js';

/** The part of α that is the same for all topics; the rest follows their shares at the document's time. */
const EVEN_PRIOR = 0.25;

/** [hats, K]: each topic's share of the text at each time. */
export function sharesAt({ tensors }: Snapshot, { hatKnots: knots, hatWeights: weights }: Hats): Float32Array {
  const { data, shape } = tensors.shares;
  const topics = shape[1];
  const overall = data.subarray(data.length - topics);
  const shares = new Float32Array((knots.length / 2) * topics);
  for (let at = 0; at < knots.length; at += 2) {
    const [lower, upper, start] = [knots[at] * topics, knots[at + 1] * topics, (at / 2) * topics];
    const rest = Math.max(0, 1 - weights[at] - weights[at + 1]);
    for (let k = 0; k < topics; k++) {
      shares[start + k] = rest * overall[k] + weights[at] * data[lower + k] + weights[at + 1] * data[upper + k];
    }
  }
  return shares;
}

/** [hats, K]: α */
export function priorsAt(snapshot: Snapshot, hats: Hats): Float32Array {
  const [{ strength }, topics] = [snapshot.meta, snapshot.tensors.shares.shape[1]];
  const priors = sharesAt(snapshot, hats);
  for (let i = 0; i < priors.length; i++) priors[i] = strength * ((1 - EVEN_PRIOR) * priors[i] + EVEN_PRIOR / topics);
  return priors;
}

/** [rows, K] each. */
export function inferTopics(snapshot: Snapshot, rows: Rows): { counts: Float32Array; shares: Float64Array } {
  const hats = hatsAt(snapshot.meta, rows.times);
  const priors = priorsAt(snapshot, hats);
  const counts = new Float32Array(priors.length);
  const shard = shardOf(snapshot, rows);
  const settings = { power: SCORING_POWER, priors, sweeps: SCORING_SWEEPS };
  const results = { topicCounts: counts, wordCounts: UNWANTED, cellCounts: UNWANTED, cells: new Uint32Array(0) };
  driftKernels().driftStep({ ...shard, ...driftOf(snapshot), ...hats, ...settings, ...results });
  return { counts, shares: sharesOf(counts, priors, shard.topics) };
}

/** [rows]: Σ c_w log Σ_k θ_k β_kw(t) */
export function logProbabilities(snapshot: Snapshot, rows: Rows, shares: Float32Array): Float64Array {
  const out = new Float64Array(rows.count);
  const hats = hatsAt(snapshot.meta, rows.times);
  driftKernels().logProbability({ ...shardOf(snapshot, rows), ...driftOf(snapshot), ...hats, shares, out });
  return out;
}

export interface Completion {
  total: HeldOutScore;
  hidden: Rows;
  /** [rows]: of the hidden halves. */
  logProbabilities: Float64Array;
}

export function completeDocuments(snapshot: Snapshot, rows: Rows): Completion {
  const { observed, hidden } = splitHalves(rows);
  const each = logProbabilities(snapshot, hidden, Float32Array.from(inferTopics(snapshot, observed).shares));
  return { total: { logProbability: sum(each), count: countTokens(hidden) }, hidden, logProbabilities: each };
}
