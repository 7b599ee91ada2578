// μ and Σ, by online EM (Cappé & Moulines 2009): the documents' moments are blended, and the prior follows from them.

import { sum } from '../../../math/shares.js';
import { zeros } from '../../../memory/tensors.js';
import { inverseFromFactor, invertCholesky } from '../../numerics/cholesky.js';
import type { Newborn } from '../living/births.js';
import { momentCount, type State } from './state.js';

/** Σ leans towards its diagonal as if by this many documents a topic, so a small corpus shows no chance correlations. */
const UNCORRELATED_DOCUMENTS = 1;
/** No logit is taken to be known better than this from the others, which bounds Λ. */
const RIDGE = 0.01;
/** Where documents have one topic each, the likelihood grows with the variance for ever. */
const LARGEST_VARIANCE = 16;

/** Sets μ, Σ and Λ from the moments. */
export function fitPrior({ meta, tensors }: State): void {
  const [mean, covariance] = [tensors.mean.data, tensors.covariance.data];
  const topics = mean.length;
  const documents = meta.documents + meta.pastDocuments;
  const past = meta.pastDocuments / documents;
  const moments = tensors.moments.data.map((own, i) => own + past * (tensors.pastMoments.data[i] - own));
  const kept = documents / (documents + UNCORRELATED_DOCUMENTS * topics);
  for (let i = 0, cell = topics; i < topics; i++) {
    mean[i] = moments[i];
    for (let j = 0; j <= i; j++) {
      const spread = moments[cell++] - moments[i] * moments[j];
      covariance[i * topics + j] = covariance[j * topics + i] = i === j ? spread + RIDGE : kept * spread;
    }
  }
  const scales = mean.map((_, k) => Math.min(1, Math.sqrt(LARGEST_VARIANCE / covariance[k * topics + k])));
  for (let i = 0; i < topics; i++) for (let j = 0; j < topics; j++) covariance[i * topics + j] *= scales[i] * scales[j];

  const [factor, precision] = [0, 1].map(() => new Float64Array(topics * topics));
  invertCholesky(topics, covariance, factor);
  tensors.precision.data.set(inverseFromFactor(topics, factor, precision));
}

/** [K, K] HΣH with H = I − 11ᵀ/K. Shares say nothing of a shift common to all logits, so it is taken out. */
export function centredCovariance({ tensors }: State): Float64Array {
  const { data, shape } = tensors.covariance;
  const [topics] = shape;
  const averages = Array.from({ length: topics }, (_, k) => sum(data.subarray(k * topics, (k + 1) * topics)) / topics);
  const overall = sum(averages) / topics;
  return data.map((value, i) => value - (averages[Math.floor(i / topics)] + averages[i % topics]) + overall);
}

/** [K, K]. Centring alone gives independent topics of equal variance −1/(K − 1). */
export function correlationsOf(state: State): Float64Array {
  const centred = centredCovariance(state);
  const [topics] = state.tensors.covariance.shape;
  return centred.map((value, cell) => {
    const [i, j] = [Math.floor(cell / topics), cell % topics];
    const scale = Math.sqrt(centred[i * topics + i] * centred[j * topics + j]);
    return i === j ? 1 : Math.max(-1, Math.min(1, value / scale));
  });
}

/** A newborn topic starts as rare as the rarest, with an average variance and no correlations. */
export function adoptMoments(state: State, { topic }: Newborn): void {
  const { tensors } = state;
  const old = tensors.mean.data.length;
  const topics = Math.max(old, topic + 1);
  const cell = (count: number, i: number, j: number): number => count + (i * (i + 1)) / 2 + j;
  for (const name of ['moments', 'pastMoments'] as const) {
    const from = tensors[name].data;
    const means = from.subarray(0, old);
    const variance = sum(means.map((mean, k) => from[cell(old, k, k)] - mean ** 2)) / old;
    tensors[name] = zeros(Float64Array, momentCount(topics));
    const to = tensors[name].data;
    to.set(means);
    to[topic] = Math.min(...means);
    for (let i = 0; i < topics; i++) {
      for (let j = 0; j <= i; j++)
        to[cell(topics, i, j)] = i === topic || j === topic ? to[i] * to[j] : from[cell(old, i, j)];
    }
    to[cell(topics, topic, topic)] += variance;
  }
  tensors.mean = zeros(Float32Array, topics);
  tensors.precision = zeros(Float32Array, topics, topics);
  tensors.covariance = zeros(Float64Array, topics, topics);
  fitPrior(state);
}
